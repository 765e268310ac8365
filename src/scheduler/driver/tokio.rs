//! The backend with the feature `tokio`.

pub(crate) use crate::compat::tokio::budget::{
    BlockedBudget, has_budget, with_budget, without_budget,
};
pub(crate) use crate::compat::tokio::runtime::{Context, Runtime};

pub(crate) const HAS_IO: bool = true;
