//! Thread-locals that the child of a `fork` finds empty.
//!
//! A thread of a pool knows which pool it is in, which worker it is and which task it runs, each by
//! a pointer into some thread's stack. In a forked child all of that is wrong: the pool has no
//! threads, and the C library hands their stacks to new ones. A list of thread-locals to reset
//! would sooner or later miss one. So they are all slots of one array, which is cleared whole.
//!
//! No slot has a destructor, so they also work inside the destructors of other thread-locals.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::AtomicBool;

use super::fork::generation;
use crate::sync::local;

/// Names a slot. Each belongs to one [`PerThread`], which says what it holds.
#[derive(Clone, Copy)]
pub(crate) enum Key {
    Task,
    Pool,
    Worker,
    Deque,
    KeepHalves,
    Driver,
    Cancelling,
    Monitor,
}

impl Key {
    /// Whether the calling thread has something in this slot.
    #[inline(always)]
    pub(crate) fn is_set(self) -> bool {
        SLOTS.with(|slots| slots[self as usize].get()) != EMPTY
    }
}

const KEYS: usize = Key::Monitor as usize + 1;

/// An empty slot points here instead of being null, so that [`PerThread::flag`] needs no branch.
static FALSE: AtomicBool = AtomicBool::new(false);

const EMPTY: *const () = (&raw const FALSE).cast();

local! {
    static SLOTS: [Cell<*const ()>; KEYS] = [const { Cell::new(EMPTY) }; KEYS];
}

/// A pointer to a `T` that each thread sets for the length of a call.
pub(crate) struct PerThread<T>(Key, PhantomData<fn() -> T>);

impl<T> PerThread<T> {
    pub(crate) const fn new(key: Key) -> Self {
        Self(key, PhantomData)
    }

    /// The pointer that this thread has set, or null.
    #[inline(always)]
    pub(crate) fn get(&self) -> *const T {
        let value = SLOTS.with(|slots| slots[self.0 as usize].get());
        if value == EMPTY {
            ptr::null()
        } else {
            value.cast()
        }
    }

    /// Sets the pointer until the result is dropped. Null empties the slot.
    #[inline(always)]
    pub(crate) fn set(&self, value: *const T) -> Restore {
        let value = if value.is_null() { EMPTY } else { value.cast() };
        Restore {
            key: self.0,
            before: SLOTS.with(|slots| slots[self.0 as usize].replace(value)),
            generation: generation(),
        }
    }
}

impl PerThread<AtomicBool> {
    /// The flag that this thread has set, or else one that is false for good.
    #[inline(always)]
    pub(crate) fn flag(&self) -> *const AtomicBool {
        SLOTS.with(|slots| slots[self.0 as usize].get()).cast()
    }
}

/// Puts the earlier value of a slot back when it is dropped, unless the process has forked since.
#[must_use]
pub(crate) struct Restore {
    key: Key,
    before: *const (),
    generation: usize,
}

impl Drop for Restore {
    #[inline(always)]
    fn drop(&mut self) {
        let is_same_process = self.generation == generation();
        let before = if is_same_process { self.before } else { EMPTY };
        SLOTS.with(|slots| slots[self.key as usize].set(before));
    }
}

/// Empties every slot of the calling thread. It neither locks nor allocates.
pub(super) fn clear() {
    SLOTS.with(|slots| slots.iter().for_each(|slot| slot.set(EMPTY)));
}
