//! Which thread has the driver, and whether it waits there.

use super::backend::Runtime;
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicU8, AtomicUsize, fence};

const VACANT: usize = usize::MAX;
const NOBODY: u8 = 0;

/// Who waits in the driver. Each is interrupted only for work that it would do.
#[derive(Clone, Copy)]
pub(crate) enum Waiter {
    Worker = 1,
    Standby,
    LastResort,
}

/// Aligned so that its words share a cache line with nothing else.
#[repr(align(128))]
pub(crate) struct Driver {
    /// The seat of the thread that has it, or `VACANT`.
    holder: AtomicUsize,
    /// A [`Waiter`] that has not been interrupted, or `NOBODY`. Its accesses are relaxed: the fence
    /// in `wait` orders them against posters, and the runtime's own wake against the waiter.
    waiter: AtomicU8,
    pub(crate) runtime: Runtime,
}

impl Driver {
    pub(crate) fn new(runtime: Runtime) -> Self {
        Self {
            holder: AtomicUsize::new(VACANT),
            waiter: AtomicU8::new(NOBODY),
            runtime,
        }
    }

    /// The seat of the thread that had the driver a moment ago. Callers that need more bring their
    /// own fence.
    #[inline]
    pub(crate) fn holder(&self) -> Option<usize> {
        Some(self.holder.load(Relaxed)).filter(|&seat| seat != VACANT)
    }

    #[inline]
    pub(crate) fn is_vacant(&self) -> bool {
        self.holder().is_none()
    }

    pub(crate) fn try_take(&self, seat: usize) -> Option<Taken<'_>> {
        // Acquire: pairs with the store in `Taken::drop`.
        let take = || self.holder.compare_exchange(VACANT, seat, Acquire, Relaxed);
        (self.is_vacant() && take().is_ok()).then(|| Taken(self))
    }

    #[inline]
    pub(crate) fn has_waiter(&self, who: Waiter) -> bool {
        self.waiter.load(Relaxed) == who as u8
    }

    /// Ends the wait of `who`, and returns whether there was one.
    #[inline]
    pub(crate) fn interrupt(&self, who: Waiter) -> bool {
        let claim = || {
            self.waiter
                .compare_exchange(who as u8, NOBODY, Relaxed, Relaxed)
        };
        let waited = self.has_waiter(who) && claim().is_ok();
        if waited {
            self.runtime.interrupt();
        }
        waited
    }

    pub(crate) fn interrupt_any(&self) -> bool {
        let all = [Waiter::Worker, Waiter::Standby, Waiter::LastResort];
        all.into_iter().any(|who| self.interrupt(who))
    }
}

/// The driver, in the hands of one thread.
pub(crate) struct Taken<'a>(&'a Driver);

impl Taken<'_> {
    /// Collects what is ready, and does not block.
    pub(crate) fn turn(&self) {
        self.0.runtime.turn();
    }

    /// Drives until it is interrupted. `has_work` is the last look.
    pub(crate) fn wait(&self, who: Waiter, has_work: impl FnOnce() -> bool) {
        let waiter = &self.0.waiter;
        waiter.store(who as u8, Relaxed);
        // Pairs with the fences in `Sleepers::post`, `Search::end` and `Scheduler::close`.
        fence(SeqCst);
        if !has_work() {
            self.0.runtime.wait(|| waiter.load(Relaxed) == NOBODY);
        }
        waiter.store(NOBODY, Relaxed);
    }
}

impl Drop for Taken<'_> {
    fn drop(&mut self) {
        // Release: pairs with the update in `try_take`.
        self.0.holder.store(VACANT, Release);
    }
}
