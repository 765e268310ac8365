//! The threads that start on demand, each in one of several [`roles`].
//!
//! - Each kind has a [`crew`] with a limit of its own, so that one kind cannot use up another's.
//! - A request for a thread is served, queued or abandoned with a cause. None is lost.
//! - Every thread of the pool starts and is joined through [`threads`].
//!
//! `crew`, `demand` and `threads` are parts of the pool's state. The rest act on it.

pub(super) mod away;
pub(super) mod cache;
pub(super) mod demand;
pub(super) mod roles;
mod standby;
