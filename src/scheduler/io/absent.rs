//! The backend with no feature: there is no runtime, and all that depends on one compiles away.

use std::io;

pub(crate) use super::nothing::{
    BlockedBudget, Context, has_budget, renew_budget, with_budgets, without_budget,
};

pub(crate) const HAS_IO: bool = false;

pub(crate) enum Runtime {}

impl Runtime {
    pub(crate) fn start(
        _name: &str,
        _on_block: fn(bool),
        _on_thread: impl Fn(bool) + Send + Sync + 'static,
    ) -> io::Result<Option<(Self, Context)>> {
        Ok(None)
    }

    pub(crate) fn poll(&self) {
        match *self {}
    }

    pub(crate) fn wait(&self, _is_over: impl Fn() -> bool) {
        match *self {}
    }

    pub(crate) fn interrupt(&self) {
        match *self {}
    }

    pub(crate) fn close(&self) {
        match *self {}
    }
}
