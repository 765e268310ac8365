//! What a scope's jobs and futures share: their count, the first panic, and the waiter's latch.
//!
//! The scope must outlive all of its *children*, so it counts them, much as an `Arc` counts its
//! owners. The body holds one count, and a child's is added before any other thread can see that
//! child. Only the body and the children can spawn, so the count reaches zero at most once. The
//! thread that brings it there sets the latch, on which the scope's caller waits.
//!
//! Most small scopes are never shared. Their caller finds that it holds every count itself, and
//! leaves without a single atomic update.

#![allow(unsafe_code)]

use std::panic::resume_unwind;
use std::ptr::NonNull;
use std::sync::Arc;

use super::inbox::Inbox;
use crate::scheduler::{Call, LocalDeque, Scheduler};
use crate::sleep::Latch;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{AtomicBool, AtomicUsize, Mutex};
use crate::task::JoinHandle;
use crate::task::running::Parent;
use crate::unwind::{Payload, discard, drop_panicking};

pub(super) struct ScopeState<'a> {
    pub(super) pool: &'a Arc<Scheduler>,
    pub(super) latch: Latch<'a>,
    pub(super) inbox: Inbox,
    pub(super) parent: Parent,
    /// Whether only workers may run its jobs.
    pub(super) is_confined: bool,
    after_panic: AfterPanic,
    unfinished: AtomicUsize,
    /// Whether there has been a panic. This and `cancelled` are relaxed: their writers hold a count,
    /// and the release of that publishes them to the waiter.
    panicked: AtomicBool,
    /// Whether a future was dropped before its end.
    cancelled: AtomicBool,
    failure: Mutex<Failure>,
}

/// What becomes of the jobs that have not started when the body or a child panics.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum AfterPanic {
    Skip,
    /// They run all the same, as rayon promises.
    Run,
}

/// How many counts a thread takes at a time, for the jobs that it may go on to spawn. The scope's
/// caller has so many from the start, besides the body's.
pub(super) const CREDIT: usize = 256;

#[derive(Default)]
struct Failure {
    panic: Option<Payload>,
    /// The futures that a panic must cancel, and some that have finished.
    futures: Vec<JoinHandle<()>>,
}

impl<'a> ScopeState<'a> {
    /// A scope whose caller sleeps on the parker of `deque`, and holds `CREDIT + 1` counts.
    #[inline]
    pub(super) fn new(deque: &LocalDeque<'a>, after_panic: AfterPanic) -> Self {
        Self {
            pool: deque.pool(),
            latch: Latch::new(deque.parker()),
            inbox: Inbox::default(),
            parent: Parent::here(),
            is_confined: deque.is_confined(),
            after_panic,
            unfinished: AtomicUsize::new(CREDIT + 1),
            panicked: AtomicBool::new(false),
            cancelled: AtomicBool::new(false),
            failure: Mutex::default(),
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

    /// Whether the caller's `count` is all that is left, so that every child has ended.
    #[inline]
    pub(super) fn is_held_only_by(&self, count: usize) -> bool {
        // Acquire: pairs with the updates in `release`. An older value cannot mislead us. Any other
        // thread adds only while it holds a count, which that older value has too.
        self.unfinished.load(Acquire) == count
    }

    /// Whether a job should be dropped instead of run.
    #[inline]
    pub(super) fn skips_jobs(&self) -> bool {
        self.panicked.load(Relaxed) && self.after_panic == AfterPanic::Skip
    }

    /// Keeps the first panic for the waiter, and cancels the scope's futures. Never unwinds.
    #[cold]
    pub(super) fn record_panic(&self, payload: Payload) {
        self.panicked.store(true, Relaxed);
        let mut failure = self.failure.lock();
        if failure.panic.is_some() {
            drop(failure);
            return discard(payload);
        }
        failure.panic = Some(payload);
        let futures = std::mem::take(&mut failure.futures);
        drop(failure);
        futures.iter().for_each(JoinHandle::abort);
    }

    pub(super) fn record_cancellation(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Remembers a future, or cancels it if there has been a panic.
    pub(super) fn track(&self, future: JoinHandle<()>) {
        let mut failure = self.failure.lock();
        if failure.panic.is_some() {
            drop(failure);
            return future.abort();
        }
        let futures = &mut failure.futures;
        if futures.len() == futures.capacity() {
            futures.retain(|future| !future.is_finished());
            futures.reserve(futures.len());
        }
        futures.push(future);
    }

    /// Returns the body's result if all went well, and otherwise drops it. The error is the scope's
    /// panic, or `None` if a future was cancelled. It is for the scope's caller, once every child has
    /// ended.
    #[inline]
    pub(super) fn conclude<T>(&self, result: Option<T>) -> Result<T, Option<Payload>> {
        match result {
            Some(value) if !self.panicked.load(Relaxed) && !self.cancelled.load(Relaxed) => {
                Ok(value)
            }
            result => {
                drop_panicking(result);
                Err(self.failure.lock().panic.take())
            }
        }
    }
}

/// Returns the result of a scope that has [concluded](ScopeState::conclude), or unwinds.
#[inline]
#[track_caller]
pub(super) fn unwrap_or_unwind<T>(conclusion: Result<T, Option<Payload>>) -> T {
    match conclusion {
        Ok(value) => value,
        Err(Some(payload)) => resume_unwind(payload),
        Err(None) => panic!("a future in this scope was cancelled by the shutdown of its pool"),
    }
}
