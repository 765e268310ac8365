//! Fork-join: work that borrows from its caller, who waits for it.
//!
//! A fork sits in its thread's deque until that thread takes it back or a thief takes it. The
//! caller neither returns nor unwinds before every fork has ended, which is what makes the
//! borrows sound.

mod inbox;
mod join;
pub(crate) mod par;
mod scope;
mod scope_state;
mod scoped_future;
mod scoped_job;
pub(crate) mod split;
mod wait;

#[cfg(test)]
mod models;

pub use join::join;
pub use scope::{Scope, scope};
