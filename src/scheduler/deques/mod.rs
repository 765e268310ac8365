//! How forks get from the thread that offers them to the thread that runs them.
//!
//! - A [`fork`] runs exactly once, and its call outlives it.
//! - A thread that waits takes only forks that are nested in its own call. See [`deque`].
//! - A fork needs no wake to finish, since its waiter runs whatever nobody has taken.
//!
//! [`forker`] acts on the pool's state. The rest are parts of it.

pub(super) mod forkers;
pub(super) mod local;
mod open_scope;
mod pacing;
pub(super) mod remote;
#[allow(unsafe_code)]
pub(super) mod subtask;
pub(super) mod tickets;
