//! The backend with the feature `tokio`. It knows nothing of pools.

#[allow(unsafe_code)]
mod budget;
mod runtime;

pub(crate) use budget::{BlockedBudget, has_budget, renew_budget, with_budgets, without_budget};
pub(crate) use runtime::{Context, Runtime};

pub(crate) const HAS_IO: bool = true;
