//! A thread's own end of its deque of subtasks. `forkjoin` builds `join` and `scope` on it.
//!
//! - A subtask runs exactly once, and its call outlives it.
//! - A thread that waits takes only subtasks that are nested in its own call.
//! - A subtask needs no wake to finish, since its call runs whatever nobody has stolen.
//! - Only a worker takes a subtask that is nested in `Handle::run`, or in a call of rayon's.

mod current;
mod local;
mod open_scope;
mod pacing;

pub(crate) use current::keeps_halves;
pub(super) use current::{set_current, with_current};
pub(crate) use local::{LocalDeque, Mark};
pub(crate) use open_scope::Opened;
