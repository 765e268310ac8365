//! The backend with the feature `tokio`.

pub(crate) use crate::compat::tokio::budget::{
    BlockedBudget, has_budget, renew_budget, with_budgets, without_budget,
};
pub(crate) use crate::compat::tokio::runtime::{Context, Runtime};

pub(crate) const HAS_IO: bool = true;
