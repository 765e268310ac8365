//! Which thread has the driver, and whether it waits there.
//!
//! A thread that waits for I/O is blocked in the kernel's poller, where the sleep protocol cannot wake
//! it. So it notes its duty here, and whoever has work for that duty interrupts the poller.

use super::backend::Runtime;
use crate::scheduler::duty::Duty;
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicU8, AtomicUsize, fence};

const VACANT: usize = usize::MAX;
const NOBODY: u8 = Duty::pack(None);

/// Aligned so that its words share a cache line with nothing else.
#[repr(align(128))]
pub(crate) struct Driver {
    /// The index of the remote of the thread that has it, or `VACANT`.
    holder: AtomicUsize,
    /// The duty of the thread that waits in it, until that is interrupted. It is interrupted only
    /// for work that it would do. All accesses are relaxed: the fence in `wait` orders them against
    /// threads that queue work, and the runtime's own wake orders them against the waiter.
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

    /// The index of the remote of the thread that had the driver a moment ago. A caller that needs
    /// more than a hint must fence first.
    #[inline]
    pub(crate) fn holder(&self) -> Option<usize> {
        Some(self.holder.load(Relaxed)).filter(|&index| index != VACANT)
    }

    #[inline]
    pub(crate) fn is_vacant(&self) -> bool {
        self.holder().is_none()
    }

    pub(crate) fn try_take(&self, index: usize) -> Option<DriverGuard<'_>> {
        // Acquire: pairs with the store in `DriverGuard::drop`.
        let take = || {
            self.holder
                .compare_exchange(VACANT, index, Acquire, Relaxed)
        };
        (self.is_vacant() && take().is_ok()).then(|| DriverGuard(self))
    }

    #[inline]
    pub(crate) fn has_waiter(&self, duty: Duty) -> bool {
        self.waiter.load(Relaxed) == Duty::pack(Some(duty))
    }

    /// Ends the wait of a thread with this duty, and returns whether there was one.
    #[inline]
    pub(crate) fn interrupt(&self, duty: Duty) -> bool {
        let claim = || {
            self.waiter
                .compare_exchange(Duty::pack(Some(duty)), NOBODY, Relaxed, Relaxed)
        };
        let waited = self.has_waiter(duty) && claim().is_ok();
        if waited {
            self.runtime.interrupt();
        }
        waited
    }

    pub(crate) fn interrupt_any(&self) -> bool {
        Duty::ALL.into_iter().any(|duty| self.interrupt(duty))
    }
}

/// The driver, in the hands of one thread.
pub(crate) struct DriverGuard<'a>(&'a Driver);

impl DriverGuard<'_> {
    /// Collects what is ready, and does not block.
    pub(crate) fn poll(&self) {
        self.0.runtime.poll();
    }

    /// Drives until it is interrupted. `has_work` is the last look.
    pub(crate) fn wait(&self, duty: Duty, has_work: impl FnOnce() -> bool) {
        let waiter = &self.0.waiter;
        waiter.store(Duty::pack(Some(duty)), Relaxed);
        // Pairs with the fences in `Sleepers::post`, `Search::end` and `Scheduler::close`.
        fence(SeqCst);
        if !has_work() {
            self.0.runtime.wait(|| waiter.load(Relaxed) == NOBODY);
        }
        waiter.store(NOBODY, Relaxed);
    }
}

impl Drop for DriverGuard<'_> {
    fn drop(&mut self) {
        // Release: pairs with the update in `try_take`.
        self.0.holder.store(VACANT, Release);
    }
}
