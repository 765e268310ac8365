//! Tasks: a spawned future or job, its result, and the state that says who may touch which.
//!
//! The design is close to that of tokio's `runtime::task`. A task is one allocation, its [`cell`],
//! which begins with a [`header`] that is the same for every type of future. A job is a closure
//! wrapped as a future that is ready at its first poll, so the same code serves both.
//!
//! Several parties point to a cell, and it is freed when the task is done and the last of them has
//! gone. Each holds a *reference*, which is a bit or a count in the task's state word:
//!
//! | Holder | What it may do |
//! |---|---|
//! | the [`Task`], which sits in a queue (tokio's `Notified`) | run the task once |
//! | the [`Runner`](run::Runner), on the thread that runs it | poll or drop the future |
//! | the [`JoinHandle`] | take the result, or abort the task |
//! | each waker and [`AbortHandle`] | queue the task again |
//!
//! A future that waits may have none of these. It is then still in a list of [`OwnedTasks`], where
//! shutdown finds it.
//!
//! Start at [`state`], which says who may touch each field and when, and go on to [`run`]. This
//! layer knows nothing of the scheduler but the trait [`Schedule`].

mod abort;
mod cell;
mod chain;
mod error;
mod handle;
mod header;
mod job;
mod label;
pub(crate) mod outsider;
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
