//! Fork-join: work that borrows from its caller, who waits for it.
//!
//! A *subtask* is the second half of a `join`, a piece of a loop, or a scoped job. It sits in its
//! thread's deque until that thread takes it back or a thief takes it. The caller neither returns
//! nor unwinds before each of its subtasks has ended, which is what makes the borrows sound.
//!
//! | Module | Job |
//! |---|---|
//! | [`wait`] | what a caller does while other threads run its subtasks |
//! | [`join`](mod@join) | two closures |
//! | [`split`], [`par`] | loops and sorts, made of joins |
//! | [`scope_state`], [`inbox`], [`scoped_job`], [`scoped_future`], [`scope`](mod@scope) | any number of closures and futures |
//! | [`handoff`] | `Handle::run`: one closure, on a worker |
//! | [`detached`], [`rayon`] | the calls that differ in rayon, for the package `rayon-core` |

pub(crate) mod detached;
mod handoff;
mod inbox;
mod join;
pub(crate) mod par;
pub(crate) mod rayon;
mod scope;
mod scope_state;
mod scoped_future;
mod scoped_job;
pub(crate) mod split;
mod wait;

#[cfg(test)]
mod models;

pub(crate) use handoff::on_worker;
pub use join::join;
pub use scope::{Scope, scope};
