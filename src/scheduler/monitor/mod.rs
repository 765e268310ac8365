//! The monitor: the one thread of a pool that runs no task, and so is never held up by one.
//!
//! - No worker is busy unwatched. See [`alarm`].
//! - It only moves work and calls threads. No task is lost or runs twice if it is late.
//!
//! `alarm` is a part of the pool's state. The rest act on it.

pub(super) mod alarm;
pub(super) mod run;
mod staffing;
pub(super) mod watch;
