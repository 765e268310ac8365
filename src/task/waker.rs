//! A task's waker.
//!
//! Its data is the address of the cell, and its reference is one count in the state word, so making
//! one allocates nothing.

#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::task::{RawWaker, RawWakerVTable, Waker};

use super::header::Raw;
use super::state::{Reference, WakeAction};

/// `will_wake` compares the addresses of vtables. A `const` could have several, and a static has
/// one.
static VTABLE: RawWakerVTable = RawWakerVTable::new(clone, wake, wake_by_ref, release);

impl Raw {
    /// A waker to lend to a poll. It takes no reference, which saves two atomic updates, since the
    /// runner's keeps the cell alive. A clone of it takes one as usual.
    ///
    /// # Safety
    /// The cell outlives it.
    #[inline]
    pub(super) unsafe fn borrow_waker(self) -> ManuallyDrop<Waker> {
        // SAFETY: the functions below keep the contract of `RawWaker`, from any thread. This
        // waker is never dropped or woken by value, so it needs no reference.
        ManuallyDrop::new(unsafe { Waker::new(self.0.as_ptr().cast(), &VTABLE) })
    }

    /// Does what a wake or an abort has left to its caller.
    ///
    /// # Safety
    /// `wake` is what the caller just got from this cell's state word.
    #[inline]
    pub(super) unsafe fn act_on(self, wake: WakeAction) {
        match wake {
            WakeAction::Nothing => {}
            // SAFETY: the state word says so.
            WakeAction::Schedule => unsafe { self.schedule() },
            // SAFETY: the state word says so.
            WakeAction::Free => unsafe { self.free() },
        }
    }
}

/// # Safety
/// Here and below, `data` is that of a live waker with this vtable.
unsafe fn cell(data: *const ()) -> Raw {
    // SAFETY: `borrow_waker` made `data` from a cell's address.
    Raw(unsafe { NonNull::new_unchecked(data.cast_mut().cast()) })
}

unsafe fn clone(data: *const ()) -> RawWaker {
    // SAFETY: the waker keeps the cell alive.
    unsafe { cell(data).header() }.state.add_waker();
    RawWaker::new(data, &VTABLE)
}

unsafe fn wake(data: *const ()) {
    // SAFETY: the waker keeps the cell alive up to the step that uses up its reference.
    unsafe { cell(data).act_on(cell(data).header().state.wake_by_value()) };
}

unsafe fn wake_by_ref(data: *const ()) {
    // SAFETY: the waker keeps the cell alive.
    unsafe { cell(data).act_on(cell(data).header().state.wake_by_ref()) };
}

unsafe fn release(data: *const ()) {
    // SAFETY: the waker that is being dropped holds a reference.
    unsafe { cell(data).release(Reference::WAKER) };
}
