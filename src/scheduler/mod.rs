//! Decides which thread runs what, and when.
//!
//! `docs/architecture.md` is the overview. To follow a task, start at [`submit`], where it enters a
//! pool, and go on to [`worker`], which runs it.
//!
//! From the bottom up, each module imports only from those before it:
//!
//! | Module | Job |
//! |---|---|
//! | [`tuning`], [`duty`] | the constants of the scheduling rules; what a thread is there to do |
//! | [`threads`] | starts, names and joins threads |
//! | [`io`] | the I/O driver, and the runtime of tokio's behind it |
//! | [`settings`] | what the user has chosen |
//! | `paused_clock` | with the feature `test-util`: the time on a paused clock, and its timers |
//! | [`shared`] | all the state that a pool's threads share, in one [`Scheduler`] |
//! | [`deques`] | a thread's own end of its deque of subtasks |
//! | [`current`] | which pool the calling thread is in |
//! | [`drive`] | a thread's time in the I/O driver |
//! | [`worker`] | the worker's loop: what it runs next, and how it goes idle |
//! | [`submit`], [`shutdown`] | spawns and wakes; how a pool ends |
//! | [`spare`] | the threads that start on demand |
//! | `timekeeper` | with the feature `test-util`: the thread that moves a paused clock |
//! | [`tokio_threads`] | the pool's hooks on the threads that tokio starts for it |
//! | [`monitor`] | the thread that fires timers and watches the workers |
//! | [`metrics`], [`start`](mod@start), [`global`] | the counters for users; how a pool starts; the global pool |
//! | [`confined`] | how a thread enters the work of `Handle::run` and rayon, which only workers may run |
//!
//! One call goes upwards. A thread that finds a future queued and no worker idle calls a spare thread
//! to poll it, by `Scheduler::call_spare`, which [`spare`] defines.

mod duty;
mod tuning;

mod threads;

mod io;

mod settings;

#[cfg(feature = "test-util")]
mod paused_clock;

mod shared;

mod deques;

pub(crate) mod current;

mod drive;

mod worker;

mod shutdown;
mod submit;

mod spare;

#[cfg(feature = "test-util")]
mod timekeeper;

mod tokio_threads;

mod monitor;

mod metrics;
mod start;

pub(crate) mod global;

pub(crate) mod confined;

#[cfg(test)]
pub(crate) mod models;

pub(crate) use deques::{LocalDeque, Mark, Opened};
pub(crate) use drive::is_driving;
pub(crate) use io::backend::BlockedBudget;
pub(crate) use io::{
    has_left_tokio_worker, leave_tokio_worker, resume_after_fork, runtime_awaits_workers,
    without_budget,
};
pub use metrics::Metrics;
pub(crate) use monitor::timer_shard;
#[cfg(feature = "test-util")]
pub(crate) use paused_clock::PausedClock;
pub use settings::Stall;
#[cfg(all(feature = "macros", feature = "tokio"))]
pub(crate) use settings::default_workers;
pub(crate) use settings::{STACK_SIZES, Settings, StallHook, WORKERS};
pub(crate) use shared::{Call, Errand, Scheduler, Subtask, SubtaskHeader, Wants};
pub(crate) use spare::Blocked;
pub(crate) use start::start;
pub use threads::Thread;
pub(crate) use tuning::UNCOVERED;
pub(crate) use worker::{may_wait_uncovered, try_run_inline};
