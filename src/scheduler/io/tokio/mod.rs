//! The backend with the feature `tokio`. It knows nothing of pools.
//!
//! | Module | Job |
//! |---|---|
//! | [`budget`] | gives skua's polls tokio's budget of ready operations |
//! | [`build`] | builds a runtime, or fails and leaves nothing |
//! | [`fork`] | gives a thread a working runtime in the child of a `fork` |
//! | [`context`] | puts a thread in a runtime's context |
//! | [`runtime`] | drives a pool's runtime, and closes it |
//! | `paused` | with the feature `test-util`: reads and moves tokio's paused clock |
//! | [`workers`] | what skua does on the workers of a multi-thread runtime |

mod budget;
mod build;
mod context;
mod fork;
#[cfg(feature = "test-util")]
mod paused;
mod runtime;
mod workers;

pub(crate) use budget::{BlockedBudget, has_budget, renew_budget, with_budgets, without_budget};
pub(crate) use context::Context;
pub(crate) use fork::resume_after_fork;
#[cfg(feature = "test-util")]
pub(crate) use paused::TokioClock;
pub(crate) use runtime::Runtime;
pub(crate) use workers::leave_tokio_worker;

pub(crate) const HAS_IO: bool = true;
