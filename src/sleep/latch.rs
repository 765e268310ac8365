//! A one-time event that one thread waits for, such as the end of a stolen subtask.
//!
//! The latch lives on the stack of the waiting thread, its *owner*. That thread is usually busy or
//! spinning when the latch is set, and then the setter should not pay for a wake. So the owner
//! records in the latch whether it sleeps: it moves the state from `UNSET` to `SLEEPY` to
//! `SLEEPING`, and back when it wakes. The setter swaps in `SET` from any state, and unparks the
//! owner only if it replaced `SLEEPING`.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr;
use std::time::Instant;

use super::parker::Parker;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicPtr, AtomicU8};

const UNSET: u8 = 0;
const SLEEPY: u8 = 1;
const SLEEPING: u8 = 2;
const SET: u8 = 3;

pub(crate) struct Latch<'a> {
    state: AtomicU8,
    /// Never changes. It is atomic only so that loom sees a read that outlasts the latch.
    owner: AtomicPtr<Parker>,
    borrow: PhantomData<&'a Parker>,
}

impl<'a> Latch<'a> {
    #[inline]
    pub(crate) fn new(owner: &'a Parker) -> Self {
        Self {
            state: AtomicU8::new(UNSET),
            owner: AtomicPtr::new(ptr::from_ref(owner).cast_mut()),
            borrow: PhantomData,
        }
    }

    /// Once this is true, all that the setter did before is visible.
    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        // Acquire: pairs with the swap in `set`.
        self.state.load(Acquire) == SET
    }

    /// Blocks until the latch is set or nudged, and may return early. `prepare` runs first, in the
    /// state `SLEEPY`, in which setting the latch still costs no wake. Its result is dropped after
    /// the sleep.
    pub(crate) fn sleep<G>(&self, prepare: impl FnOnce() -> G) {
        self.sleep_until(None, prepare);
    }

    /// As `sleep`, but no longer than until `deadline`.
    pub(crate) fn sleep_until<G>(&self, deadline: Option<Instant>, prepare: impl FnOnce() -> G) {
        if !self.step(UNSET, SLEEPY) {
            return;
        }
        let _prepared = prepare();
        if self.step(SLEEPY, SLEEPING) {
            self.owner().park(deadline);
            self.step(SLEEPING, UNSET);
        }
    }

    /// Makes the owner's current or next sleep return, because there is work that it can do.
    pub(crate) fn nudge(&self) {
        self.owner().unpark();
    }

    /// Sets the latch. The owner may return and free it before this call does, which is why it
    /// takes no reference.
    ///
    /// # Safety
    /// The latch is alive at the call, and its owner's parker outlives the call.
    #[inline]
    pub(crate) unsafe fn set(this: *const Self) {
        // SAFETY: the latch lives until the swap, and the parker is copied out before.
        let (state, owner) = unsafe { (&(*this).state, (*this).owner()) };
        // Release: pairs with the load in `is_set`.
        if state.swap(SET, Release) == SLEEPING {
            owner.unpark();
        }
    }

    #[inline]
    fn owner(&self) -> &'a Parker {
        // SAFETY: `new` stored a `&'a Parker`. Relaxed: whatever shared the latch published that.
        unsafe { &*self.owner.load(Relaxed) }
    }

    /// Moves the state on, for the owner. Fails only if the latch has been set.
    fn step(&self, from: u8, to: u8) -> bool {
        // Relaxed: the owner reads nothing of the setter's before `is_set`.
        self.state
            .compare_exchange(from, to, Relaxed, Relaxed)
            .is_ok()
    }
}
