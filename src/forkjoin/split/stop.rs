//! How a panic in one chunk stops the others.

use std::mem;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, fence};

use crate::scheduler::Scheduler;

/// Whether a loop has stopped. Chunks need only ask when the pool's count of signals has changed.
pub(crate) struct Stop<'a> {
    pub(super) pool: &'a Scheduler,
    stopped: AtomicBool,
}

impl<'a> Stop<'a> {
    pub(crate) fn new(pool: &'a Scheduler) -> Self {
        Self {
            pool,
            stopped: AtomicBool::new(false),
        }
    }

    #[inline]
    pub(crate) fn signals(&self) -> usize {
        self.pool.signals()
    }

    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    /// Returns the count of signals, or `None` if the loop has stopped. A later stop changes it.
    #[inline]
    pub(crate) fn check(&self) -> Option<usize> {
        let signals = self.signals();
        // Acquire: pairs with the fence in `OnPanic`. Who has counted its signal sees its flag.
        fence(Acquire);
        (!self.is_set()).then_some(signals)
    }

    /// Runs `part` of the loop unless that has stopped, and stops it if `part` panics.
    #[inline]
    pub(crate) fn guard<T>(&self, part: impl FnOnce() -> Option<T>) -> Option<T> {
        if self.is_set() {
            return None;
        }
        let on_panic = OnPanic(self);
        let output = part();
        mem::forget(on_panic);
        output
    }
}

struct OnPanic<'a>(&'a Stop<'a>);

impl Drop for OnPanic<'_> {
    fn drop(&mut self) {
        self.0.stopped.store(true, Relaxed);
        // Release: pairs with the fence in `check`.
        fence(Release);
        self.0.pool.signal();
    }
}
