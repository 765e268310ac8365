//! A static that the child of a `fork` finds empty.
//!
//! A child inherits all of its parent's memory, but only the thread that called `fork`. So an
//! ordinary static may hold a lock that nobody will release, or a pool whose threads are gone.
//! Here each process makes a value of its own, and never looks at the one that it inherited.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use super::fork::{generation, watch_forks};

/// Holds one `T` for each process, which is made at its first use and never dropped.
pub(crate) struct PerProcess<T: 'static> {
    /// Null, or a leaked box.
    newest: AtomicPtr<Entry<T>>,
    new: fn() -> T,
    /// Makes this `Sync` only if `T` is.
    shared: PhantomData<&'static T>,
}

struct Entry<T: 'static> {
    value: T,
    generation: usize,
    /// Keeps the parent's value within the reach of leak checkers.
    _inherited: *const Entry<T>,
}

impl<T> PerProcess<T> {
    /// Threads that race for the first use may each call `new`. All results but one are dropped.
    pub(crate) const fn new(new: fn() -> T) -> Self {
        Self {
            newest: AtomicPtr::new(ptr::null_mut()),
            new,
            shared: PhantomData,
        }
    }

    /// The value of this process.
    #[inline]
    pub(crate) fn get(&self) -> &T {
        // Acquire: pairs with the exchange in `replace`.
        let newest = self.newest.load(Acquire);
        // SAFETY: it is null, or an entry that is never freed or changed.
        match unsafe { newest.as_ref() } {
            Some(entry) if entry.generation == generation() => &entry.value,
            _ => self.replace(newest),
        }
    }

    /// Puts a new value in the place of `old`, unless another thread is first. It takes no lock,
    /// since a `fork` could leave that locked.
    #[cold]
    fn replace(&self, old: *mut Entry<T>) -> &T {
        watch_forks();
        let new = Box::into_raw(Box::new(Entry {
            value: (self.new)(),
            generation: generation(),
            _inherited: old,
        }));
        // AcqRel: pairs with the load in `get`.
        let exchanged = self.newest.compare_exchange(old, new, AcqRel, Acquire);
        if exchanged.is_err() {
            // SAFETY: it came from a box, and no other thread has seen it.
            drop(unsafe { Box::from_raw(new) });
        }
        self.get()
    }
}
