//! A waker that reports each clone, wake and drop to tokio-console. It has a vtable of its own,
//! because std's `Wake` does not see clones.
//!
//! A subscriber that sends its events down an async channel uses wakers itself. Reporting those
//! would feed it events for ever, and would re-enter it under its own lock. So these events are
//! sent only if the subscribers have [asked for them](super::decoy), and never from inside one
//! another.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::task::{RawWaker, RawWakerVTable, Waker};

use tracing::span::Id;

use super::decoy;

thread_local! {
    /// Whether this thread is inside a subscriber, with a waker's event.
    static REPORTING: Cell<bool> = const { Cell::new(false) };
}

/// Clears [`REPORTING`], even if the subscriber panics.
struct EndOfReport;

impl Drop for EndOfReport {
    fn drop(&mut self) {
        REPORTING.set(false);
    }
}

/// A static, so that `will_wake` sees one address.
static VTABLE: RawWakerVTable = RawWakerVTable::new(clone, wake, wake_by_ref, release);

pub(super) struct TracedWaker {
    inner: Waker,
    span: Option<u64>,
}

impl TracedWaker {
    pub(super) fn new(inner: Waker, span: Option<Id>) -> Arc<Self> {
        let span = span.as_ref().map(Id::into_u64);
        Arc::new(Self { inner, span })
    }

    /// Lends a waker that holds no reference count, and that the console does not count as a clone.
    pub(super) fn lend<R>(this: &Arc<Self>, poll: impl FnOnce(&Waker) -> R) -> R {
        // SAFETY: the functions below keep the contract of `RawWaker`, from any thread. This
        // waker is never dropped or woken by value, and `this` outlives it.
        let waker = unsafe { Waker::new(Arc::as_ptr(this).cast(), &VTABLE) };
        poll(&ManuallyDrop::new(waker))
    }

    fn report(&self, op: &str) {
        if decoy::is_rejected() && !REPORTING.replace(true) {
            let _end = EndOfReport;
            tracing::trace!(target: "runtime::waker", op, task.id = self.span);
        }
    }
}

/// # Safety
/// Here and below, `data` is that of a live waker with this vtable.
unsafe fn borrow<'a>(data: *const ()) -> &'a TracedWaker {
    // SAFETY: it points into an `Arc` that the waker keeps alive.
    unsafe { &*data.cast() }
}

unsafe fn clone(data: *const ()) -> RawWaker {
    // SAFETY: the waker keeps the `Arc` alive, and the new count is the new waker's.
    unsafe {
        borrow(data).report("waker.clone");
        Arc::increment_strong_count(data.cast::<TracedWaker>());
    }
    RawWaker::new(data, &VTABLE)
}

unsafe fn wake(data: *const ()) {
    // SAFETY: the waker that is being used up holds a count.
    let this = unsafe { Arc::from_raw(data.cast::<TracedWaker>()) };
    this.report("waker.wake");
    this.inner.wake_by_ref();
}

unsafe fn wake_by_ref(data: *const ()) {
    // SAFETY: passed on from the caller.
    let this = unsafe { borrow(data) };
    this.report("waker.wake_by_ref");
    this.inner.wake_by_ref();
}

unsafe fn release(data: *const ()) {
    // SAFETY: the waker that is being dropped holds a count.
    unsafe { Arc::from_raw(data.cast::<TracedWaker>()) }.report("waker.drop");
}
