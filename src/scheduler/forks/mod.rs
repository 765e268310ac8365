//! How forks get from the thread that offers them to the thread that runs them.
//!
//! - A [`fork`] runs exactly once, and its call outlives it.
//! - A thread that waits takes only forks that are nested in its own call. See [`deque`].
//! - A fork needs no wake to finish, since its waiter runs whatever nobody has taken.
//!
//! `fork`, `deque`, `open_scope` and `pacing` are parts of the pool's state. [`forker`] acts on it.

pub(super) mod deque;
#[allow(unsafe_code)]
pub(super) mod fork;
pub(super) mod forker;
mod open_scope;
pub(super) mod pacing;
