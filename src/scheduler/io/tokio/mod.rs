//! The backend with the feature `tokio`. It knows nothing of pools.
//!
//! | Module | Job |
//! |---|---|
//! | [`budget`] | gives skua's polls tokio's budget of ready operations |
//! | [`build`] | builds a runtime, or fails and leaves nothing |
//! | [`closing`] | tells a thread whether its runtime is stuck in closing |
//! | [`fork`] | gives a thread a working runtime in the child of a `fork` |
//! | [`context`] | puts a thread in a runtime's context |
//! | [`runtime`] | drives a pool's runtime, and closes it |
//! | `paused` | with the feature `test-util`: reads and moves tokio's paused clock |
//! | [`workers`] | what skua does on the workers of a multi-thread runtime |
//!
//! # What skua assumes of tokio
//! These go beyond what tokio documents. Each has a test in `tests/driver/assumptions.rs`, in this
//! order, which uses tokio alone. Soundness rests on none of them.
//!
//! | Assumption | Used by | If it changed |
//! |---|---|---|
//! | `block_on(yield_now())` polls for I/O, and runs some tasks | [`Runtime::poll`] | sockets and tokio's tasks would wait until a worker is idle, and would stand still during a shutdown |
//! | A `LocalSet` gives its tasks a full budget, and dropping a guard from `poll_proceed` restores the budget that it was taken from | [`budget`] | a loop on ready channels or sockets would no longer yield to other tasks |
//! | `yield_now` defers its wake just where a spent budget does: inside one of tokio's schedulers | [`budget`], [`workers`] | a task of tokio's that blocks in skua could wait for its own worker, as it can in any other executor's `block_on` |
//! | A current-thread runtime runs the park hooks around its wait, and no task between them | [`build`] | the monitor would tick while the pool is idle, or overlook a long task of tokio's |
//! | A worker runs the park hook before it sleeps, and a wake from outside goes to the global queue | [`workers`] | awaiting a short job would cost a sleep and a wake |
//! | `build` starts all workers, and a start hook that unwinds ends its thread | [`build`] | `tokio_workers` would fail to build, or a failed build would leave threads |
//! | A runtime that a panic drops inside `block_on` does not wait for its threads | [`build`] | `build` would hang if the system allowed its trial threads, and then refused a worker |
//! | A runtime drops its tasks before it waits for its blocking calls | [`Runtime::close`] | a shutdown would hang if such a call waited for such a task, as on plain tokio |
//! | A multi-thread runtime that closes fires every timer, but only once its workers have stopped | [`closing`] | a task of tokio's that blocks in skua during a shutdown would panic needlessly, or hang the shutdown |
//! | `Handle::enter` does not allocate | [`fork`] | a forked child could hang, if its allocator does not prepare for a `fork` |
//!
//! A paused pool assumes more. Those tests are in `tests/paused_clock/assumptions.rs`.
//!
//! | Assumption | Used by | If it changed |
//! |---|---|---|
//! | A paused clock jumps only after the park hook, and not if the hook wakes the future of `block_on` | `timekeeper` | the clock would jump while the pool is busy |
//! | Timers fire on whole milliseconds from the clock's start, and a jump is a whole number of those | `paused` | timers of the two kinds would be up to a millisecond late, or out of order |
//! | `advance` moves the clock at its first poll, and the driver then fires timers in order | `paused` | `time::advance` would do nothing, and a sleep that ends between two milliseconds would hang |
//! | A blocking thread is named before `spawn_blocking` returns, and with no keep-alive it ends after its call | `paused` | the clock would move during a blocking call of tokio's, or stop for good after one |

mod budget;
mod build;
mod closing;
mod context;
mod fork;
#[cfg(feature = "test-util")]
mod paused;
mod runtime;
mod workers;

pub(crate) use budget::{BlockedBudget, has_budget, renew_budget, with_budgets, without_budget};
pub(crate) use closing::runtime_awaits_workers;
pub(crate) use context::Context;
pub(crate) use fork::resume_after_fork;
#[cfg(feature = "test-util")]
pub(crate) use paused::TokioClock;
pub(crate) use runtime::Runtime;
pub(crate) use workers::{has_left_tokio_worker, leave_tokio_worker};

pub(crate) const HAS_IO: bool = true;
