//! A task: a future or a job, its result, and the state that says who may touch which.
//!
//! One allocation, the *cell*, holds it all. These keep a cell alive, and each is a bit or a count
//! in its [state word](state):
//!
//! - the [`Task`], which is the right to run it once, and sits in a queue;
//! - the thread that is running it;
//! - its [`JoinHandle`];
//! - its wakers, and its [`AbortHandle`]s, which count as wakers;
//! - being unfinished: a future that waits is in a [`OwnedTasks`], where shutdown finds it.
//!
//! This layer reaches the scheduler only through [`Schedule`].

mod abort;
mod cell;
mod chain;
mod error;
mod handle;
mod header;
mod job;
mod label;
mod owned;
mod queued;
mod run;
pub(crate) mod running;
mod state;
mod waker;

#[cfg(test)]
mod models;

pub use abort::AbortHandle;
pub(crate) use abort::Gate;
pub(crate) use cell::{new, new_borrowing};
pub use error::JoinError;
pub(crate) use error::{Cause, PanicHook};
pub use handle::JoinHandle;
pub(crate) use header::{SpawnSite, SpawnedAt};
pub(crate) use job::Job;
pub use label::Priority;
pub(crate) use label::{Kind, Label};
pub(crate) use owned::{OwnedTasks, Schedule};
pub(crate) use queued::Task;
pub(crate) use run::{Awaiter, Outcome};
