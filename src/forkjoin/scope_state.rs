//! What a scope's children share: their count, the first panic, and the way to the waiter.
//!
//! The count starts at one for the body, and rises before a child is published. Only the body and
//! the children can spawn, so it reaches zero once, and that sets the latch.

use std::ptr::NonNull;
use std::sync::Arc;

use super::inbox::Inbox;
use crate::scheduler::{Call, LocalDeque, Scheduler};
use crate::sleep::Latch;
use crate::sync::Ordering::{AcqRel, Relaxed};
use crate::sync::{AtomicBool, AtomicUsize, Mutex};
use crate::task::JoinHandle;
use crate::task::running::Parent;
use crate::unwind::{Payload, discard};

pub(super) struct ScopeState<'a> {
    pub(super) pool: &'a Arc<Scheduler>,
    pub(super) latch: Latch<'a>,
    pub(super) inbox: Inbox,
    pub(super) parent: Parent,
    unfinished: AtomicUsize,
    /// A hint that `ending.panic` is set, for jobs that would rather not start.
    panicked: AtomicBool,
    ending: Mutex<Ending>,
}

#[derive(Default)]
pub(super) struct Ending {
    pub(super) panic: Option<Payload>,
    /// Whether a future was dropped before its end.
    pub(super) cancelled: bool,
    /// The futures that a panic must cancel, and some that have finished.
    futures: Vec<JoinHandle<()>>,
}

impl<'a> ScopeState<'a> {
    pub(super) fn new(deque: &LocalDeque<'a>) -> Self {
        Self {
            pool: deque.pool(),
            latch: Latch::new(deque.parker()),
            inbox: Inbox::default(),
            parent: Parent::here(),
            unfinished: AtomicUsize::new(1),
            panicked: AtomicBool::new(false),
            ending: Mutex::default(),
        }
    }

    #[inline]
    pub(super) fn call(&self) -> Call {
        Call(NonNull::from(self).cast())
    }

    /// The scope that `call` names.
    ///
    /// # Safety
    /// It is a scope's, and the caller holds a count in it while it uses the reference.
    #[inline]
    pub(super) unsafe fn of(call: Call) -> &'a Self {
        // SAFETY: the waiter keeps the scope alive until the count is zero.
        unsafe { call.0.cast().as_ref() }
    }

    /// Counts more children. The caller is the body or a child.
    #[inline]
    pub(super) fn add(&self, count: usize) {
        // Relaxed: the caller's own count keeps the scope open, as in `Arc::clone`.
        self.unfinished.fetch_add(count, Relaxed);
    }

    /// Gives up counts. The scope may be gone before this returns.
    ///
    /// # Safety
    /// `call` is a scope's, in which the caller holds `count`, at least one. If those are the last,
    /// the caller is a thread of the scope's pool or its guest, so that the waiter's parker lasts.
    #[inline]
    pub(super) unsafe fn release(call: Call, count: usize) {
        let this = call.0.cast::<Self>().as_ptr().cast_const();
        // SAFETY: the scope lives until its latch is set, which only the last count does.
        unsafe {
            // AcqRel: pairs with the other releases, so that the latch publishes all their work.
            if (*this).unfinished.fetch_sub(count, AcqRel) == count {
                Latch::set(&raw const (*this).latch);
            }
        }
    }

    #[inline]
    pub(super) fn has_panicked(&self) -> bool {
        self.panicked.load(Relaxed)
    }

    /// Keeps the first panic for the waiter, and cancels the scope's futures. Never unwinds.
    #[cold]
    pub(super) fn record_panic(&self, payload: Payload) {
        self.panicked.store(true, Relaxed);
        let mut ending = self.ending.lock();
        if ending.panic.is_some() {
            drop(ending);
            return discard(payload);
        }
        ending.panic = Some(payload);
        let futures = std::mem::take(&mut ending.futures);
        drop(ending);
        futures.iter().for_each(JoinHandle::abort);
    }

    pub(super) fn record_cancellation(&self) {
        self.ending.lock().cancelled = true;
    }

    /// Remembers a future, or cancels it if there has been a panic.
    pub(super) fn track(&self, future: JoinHandle<()>) {
        let mut ending = self.ending.lock();
        if ending.panic.is_some() {
            drop(ending);
            return future.abort();
        }
        let futures = &mut ending.futures;
        if futures.len() == futures.capacity() {
            futures.retain(|future| !future.is_finished());
            futures.reserve(futures.len());
        }
        futures.push(future);
    }

    /// For the waiter, once the latch is set.
    pub(super) fn take_ending(&self) -> Ending {
        std::mem::take(&mut *self.ending.lock())
    }
}
