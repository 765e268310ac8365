//! Which scope a thread may push jobs for, and the credit that it holds there.
//!
//! `join` takes its half back from the end of the deque, and expects to find nothing after it. So a
//! scoped job may go on a deque only while its scope is the innermost call on that thread. Each
//! change is undone by a guard, so the scope named here always has a frame further up the stack.
//!
//! A scope counts its unfinished jobs in an atomic. To save an update for each job, a thread adds to
//! that count in batches. The increments that it has made in advance and not used are its *credit*.

use std::cell::Cell;

use crate::scheduler::shared::Call;

#[derive(Default)]
pub(crate) struct OpenScope {
    scope: Cell<Option<Call>>,
    /// The credit in the innermost scope that this thread has opened.
    credit: Cell<usize>,
}

impl OpenScope {
    /// Notes that a call other than a scope is innermost, while the result lives.
    #[inline]
    pub(crate) fn hide(&self) -> Hidden<'_> {
        Hidden {
            open: self,
            outer: self.scope.take(),
        }
    }

    /// Notes that `scope` is innermost while the result lives. The thread starts with this `credit`.
    #[inline]
    pub(crate) fn open(&self, scope: Call, credit: usize) -> Opened<'_> {
        let hidden = self.hide();
        self.scope.set(Some(scope));
        Opened {
            hidden,
            outer_credit: self.credit.replace(credit),
        }
    }

    /// Spends one credit if `scope` is innermost, and returns whether it was. With none left,
    /// `borrow` adds counts to the scope, and says how many.
    #[inline]
    pub(crate) fn spend(&self, scope: Call, borrow: impl FnOnce() -> usize) -> bool {
        let is_open = self.scope.get() == Some(scope);
        if is_open {
            let credit = self.credit.get();
            self.credit
                .set(if credit == 0 { borrow() } else { credit } - 1);
        }
        is_open
    }
}

#[must_use]
pub(crate) struct Hidden<'a> {
    open: &'a OpenScope,
    outer: Option<Call>,
}

impl Drop for Hidden<'_> {
    #[inline]
    fn drop(&mut self) {
        self.open.scope.set(self.outer);
    }
}

#[must_use]
pub(crate) struct Opened<'a> {
    hidden: Hidden<'a>,
    outer_credit: usize,
}

impl Opened<'_> {
    /// Keeps the count of a job that has ended as credit, instead of taking it off the scope's.
    #[inline]
    pub(crate) fn earn(&self) {
        let credit = &self.hidden.open.credit;
        credit.set(credit.get() + 1);
    }

    /// The credit that is left. The caller must release it once it is done.
    #[inline]
    pub(crate) fn credit(&self) -> usize {
        self.hidden.open.credit.get()
    }
}

impl Drop for Opened<'_> {
    #[inline]
    fn drop(&mut self) {
        self.hidden.open.credit.set(self.outer_credit);
    }
}
