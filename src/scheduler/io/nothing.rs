//! A context and a budget that do nothing, for the backends that need none.

#[inline(always)]
pub(crate) fn has_budget() -> bool {
    false
}

#[inline(always)]
pub(crate) fn with_budgets<R>(polls: impl FnOnce() -> R) -> R {
    polls()
}

#[inline(always)]
pub(crate) fn renew_budget() {}

pub(crate) use with_budgets as without_budget;

#[inline(always)]
pub(crate) fn leave_tokio_worker<R>(block: impl FnOnce(bool) -> R) -> R {
    block(false)
}

pub(crate) fn has_left_tokio_worker() -> bool {
    false
}

pub(crate) use has_left_tokio_worker as runtime_awaits_workers;

#[inline(always)]
pub(crate) fn resume_after_fork() {}

pub(crate) struct BlockedBudget;

impl BlockedBudget {
    #[inline(always)]
    pub(crate) fn new(_wanted: bool) -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn apply<R>(&self, poll: impl FnOnce() -> R) -> R {
        poll()
    }
}

pub(crate) struct Context;

impl Context {
    pub(crate) fn of_this_thread() -> Option<Self> {
        None
    }

    #[inline(always)]
    pub(crate) fn enter<R>(&self, f: impl FnOnce() -> R) -> R {
        f()
    }

    pub(crate) fn set_out_of_order(&self) {}

    pub(crate) fn close(&self) {}
}
