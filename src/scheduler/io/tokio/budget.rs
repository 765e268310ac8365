//! tokio's budget of ready operations, which makes a loop on its channels and sockets yield.
//!
//! tokio grants a budget only to its own tasks, and has no call that sets one. But `poll_proceed`
//! returns a guard that puts the budget back as it was. So a guard that was taken from a full budget
//! fills it again when it is dropped. We call such a guard a *voucher*.
//!
//! Each thread gets its first voucher from a task of a `LocalSet`. Before each poll it drops the
//! voucher, which fills the budget, and at once takes the next from that. All of this happens inside
//! `unconstrained`, which at its end puts back whatever budget the thread had before.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::future::poll_fn;
use std::mem::ManuallyDrop;
use std::pin::pin;
use std::ptr;
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};

use futures::FutureExt;
use tokio::runtime::Handle;
use tokio::task::LocalSet;
use tokio::task::coop::{RestoreOnPending, poll_proceed, unconstrained};

thread_local! {
    static VOUCHER: Cell<Option<ManuallyDrop<RestoreOnPending>>> = const { Cell::new(None) };
    /// Whether skua has called the code that is running with a budget that it can spend.
    static LIMITED: Cell<bool> = const { Cell::new(false) };
    static PROBE_WOKEN: Cell<bool> = const { Cell::new(false) };
}

/// Whether [`without_budget`] has anything to do.
#[inline]
pub(crate) fn has_budget() -> bool {
    LIMITED.get()
}

/// Runs `polls`, which calls [`renew_budget`] before each.
#[inline]
pub(crate) fn with_budgets<R>(polls: impl FnOnce() -> R) -> R {
    apart(true, polls)
}

/// Gives the next poll a full budget. For the closure of [`with_budgets`].
#[inline(always)]
pub(crate) fn renew_budget() {
    if let Some(voucher) = VOUCHER.take().or_else(first_voucher) {
        drop(ManuallyDrop::into_inner(voucher));
        VOUCHER.set(take_voucher());
    }
}

/// Runs `f`, which cannot yield, with no limit.
#[inline]
pub(crate) fn without_budget<R>(f: impl FnOnce() -> R) -> R {
    apart(false, f)
}

/// Runs `f`, in which tokio gives its own tasks their budgets.
pub(super) fn left_to_tokio<R>(f: impl FnOnce() -> R) -> R {
    let _restore = RestoreLimited(LIMITED.replace(true));
    f()
}

/// The budget of the polls of one `block_on`.
pub(crate) struct BlockedBudget {
    limited: bool,
}

impl BlockedBudget {
    pub(crate) fn new(wanted: bool) -> Self {
        // A scheduler of tokio's holds back the wake of a spent budget until its own task yields,
        // which a task that is blocked here never does.
        let limited = wanted && !defers_wakes();
        Self { limited }
    }

    #[inline]
    pub(crate) fn apply<R>(&self, poll: impl FnOnce() -> R) -> R {
        match self.limited {
            true => with_budgets(|| {
                renew_budget();
                poll()
            }),
            false => without_budget(poll),
        }
    }
}

struct RestoreLimited(bool);

impl Drop for RestoreLimited {
    #[inline]
    fn drop(&mut self) {
        LIMITED.set(self.0);
    }
}

/// Runs `f` with no limit at first, and then puts the caller's budget back.
#[inline(always)]
fn apart<R>(limited: bool, f: impl FnOnce() -> R) -> R {
    let _restore = RestoreLimited(LIMITED.replace(limited));
    let mut f = Some(f);
    let once = pin!(unconstrained(poll_fn(|_| Poll::Ready(
        f.take().map(|f| f())
    ))));
    match once.poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(Some(result)) => result,
        _ => unreachable!("it is ready at its first poll"),
    }
}

#[inline(always)]
fn take_voucher() -> Option<ManuallyDrop<RestoreOnPending>> {
    match poll_proceed(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(guard) => Some(ManuallyDrop::new(guard)),
        Poll::Pending => None,
    }
}

#[cold]
fn first_voucher() -> Option<ManuallyDrop<RestoreOnPending>> {
    // A `LocalSet` cannot be made once the thread has begun to end.
    if Handle::try_current().is_err_and(|error| error.is_thread_local_destroyed()) {
        return None;
    }
    let tasks = LocalSet::new();
    tasks.spawn_local(async { VOUCHER.set(take_voucher()) });
    tasks.now_or_never();
    VOUCHER.take()
}

/// Whether this thread is inside one of tokio's schedulers. tokio does not say, but there its
/// `yield_now` puts the waker aside for later, and elsewhere it wakes it at once.
pub(super) fn defers_wakes() -> bool {
    // A clone is a waker that tokio has put aside, and wakes only later, by value.
    static VTABLE: RawWakerVTable = RawWakerVTable::new(
        |data| RawWaker::new(data, &VTABLE),
        |_| (),
        |_| PROBE_WOKEN.set(true),
        |_| (),
    );
    // SAFETY: these functions use no data, and may be called on any thread.
    static PROBE: Waker = unsafe { Waker::new(ptr::null(), &VTABLE) };

    PROBE_WOKEN.set(false);
    _ = pin!(tokio::task::yield_now()).poll(&mut Context::from_waker(&PROBE));
    !PROBE_WOKEN.get()
}
