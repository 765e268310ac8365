//! The threads that start on demand.
//!
//! Nothing is preempted, so a worker can be stuck in a long job or blocked in user code. The pool then
//! calls a *spare thread*, and hands it a [`Duty`](super::duty::Duty):
//!
//! | Duty | Wanted while | Who says so | Its loop |
//! |---|---|---|---|
//! | `Work` | a worker is blocked | [that worker](blocked) | the worker's |
//! | `PollFutures` | every worker is long-running | the monitor | [`cover`] |
//! | `RunHighJobs` | that is so, and some are in a parallel loop | the monitor | [`cover`] |
//! | `DriveIo` | the threads that poll futures are long-running too | the monitor | [`cover`] |
//!
//! For each duty the pool counts how many threads are wanted and how many are on duty. [`call`] adds
//! a thread while there are too few, and a thread retires by itself when there are too many.
//!
//! The threads of `spawn_blocking` start on demand in the same way, so they are in [`call`] too.

mod blocked;
mod call;
mod cover;

pub(crate) use blocked::Blocked;
