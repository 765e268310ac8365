//! Closures that run on a worker while their spawner goes on: rayon's spawns and broadcasts.
//!
//! They cannot be jobs, since any thread of the pool may run a job. So each is a subtask in a box of
//! its own, in the pool's queue of confined work.

#![allow(unsafe_code)]

use std::ptr::NonNull;

use crate::scheduler::{Errand, Scheduler, Subtask, SubtaskHeader, confined, global};
use crate::task::running::Parent;
use crate::unwind::contain;

#[repr(C)]
struct BoxedSubtask<F> {
    header: SubtaskHeader,
    closure: F,
}

impl<F: FnOnce() + Send> BoxedSubtask<F> {
    /// # Safety
    /// What `closure` borrows lives until it has run.
    unsafe fn subtask(closure: F) -> Subtask {
        let header = SubtaskHeader {
            run: Self::run,
            scope: None,
        };
        let detached = NonNull::from(Box::leak(Box::new(Self { header, closure })));
        // SAFETY: it starts with its header, and only `run` frees it. The closure is `Send`.
        unsafe { Subtask::new(detached.cast()) }
    }

    /// # Safety
    /// `subtask` came from `Self::subtask`.
    unsafe fn run(subtask: Subtask) {
        // SAFETY: it was leaked from this box, and runs once. There is no parent that could end.
        unsafe {
            let detached = Box::from_raw(subtask.into_header().cast::<Self>().as_ptr());
            Parent::NONE.run(|| contain(detached.closure));
        }
    }
}

/// Queues `closure` for any worker, or hands it back if the pool is closing.
pub(crate) fn spawn<F: FnOnce() + Send + 'static>(pool: &Scheduler, closure: F) -> Option<F> {
    let mut closure = Some(closure);
    pool.try_post_confined(|push| {
        // SAFETY: it borrows nothing.
        let subtask = closure
            .take()
            .map(|it| unsafe { BoxedSubtask::subtask(it) });
        subtask.into_iter().for_each(|it| push(it, Errand::Spawn));
    });
    closure
}

/// Queues one closure for each worker, which `part` makes from that worker's index. It must not
/// panic. See [`Errand::Broadcast`] for `is_urgent`.
///
/// # Panics
/// If the pool is closing, since its workers may have left. `part` has then not been called.
///
/// # Safety
/// What each closure borrows lives until it has run.
pub(crate) unsafe fn broadcast<F: FnOnce() + Send>(
    pool: &Scheduler,
    is_urgent: bool,
    part: impl Fn(usize) -> F,
) {
    let is_posted = pool.try_post_confined(|push| {
        for worker in 0..pool.workers() {
            let closure = part(worker);
            // A worker may run it while it waits for some other call.
            let closure = || {
                global::with_deque(|outer| {
                    confined::with_fresh_deque(outer, |deque| deque.confine(closure));
                });
            };
            // SAFETY: passed on from the caller.
            let subtask = unsafe { BoxedSubtask::subtask(closure) };
            push(subtask, Errand::Broadcast { worker, is_urgent });
        }
    });
    assert!(is_posted, "cannot broadcast in a pool that has shut down");
}
