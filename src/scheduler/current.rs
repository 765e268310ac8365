//! Which pool the calling thread is in.
//!
//! A pool's own threads enter it when they start. Any thread enters one for the length of a
//! `block_on` or an `install`, and those may nest.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

pub(crate) use super::deques::keeps_halves;
use super::deques::{self, LocalDeque};
use super::shared::Scheduler;
use crate::os::{Key, PerThread, Restore};
use crate::sync::local;

/// The innermost pool that this thread has entered.
const ENTERED: PerThread<Entered<'static>> = PerThread::new(Key::Pool);

/// The pool whose tasks this thread is cancelling, in a shutdown.
const CANCELLING: PerThread<Arc<Scheduler>> = PerThread::new(Key::Cancelling);

/// A pool that this thread has entered, and the one that it entered before.
struct Entered<'a> {
    pool: &'a Arc<Scheduler>,
    outer: Option<&'a Entered<'a>>,
}

#[inline]
fn with_entered<R>(f: impl FnOnce(Option<&Entered<'_>>) -> R) -> R {
    // SAFETY: whatever set it outlasts this call, and `f` cannot keep the reference.
    f(unsafe { ENTERED.get().as_ref() })
}

/// Lends the innermost pool that this thread has entered, if any.
#[inline]
pub(crate) fn with_pool<R>(f: impl FnOnce(Option<&Arc<Scheduler>>) -> R) -> R {
    with_entered(|entered| f(entered.map(|entered| entered.pool)))
}

/// Lends this thread's deque in that pool, if it has one.
#[inline]
pub(crate) fn with_deque<R>(f: impl FnOnce(Option<&LocalDeque<'_>>) -> R) -> R {
    deques::with_current(f)
}

/// Whether this thread is inside `pool`, however many others it has entered since.
pub(crate) fn is_inside(pool: &Arc<Scheduler>) -> bool {
    with_entered(|innermost| {
        let mut all = std::iter::successors(innermost, |entered| entered.outer);
        all.any(|entered| Arc::ptr_eq(entered.pool, pool))
    })
}

/// Runs `f` with `pool` current.
#[inline]
pub(crate) fn enter<R>(pool: &Arc<Scheduler>, f: impl FnOnce() -> R) -> R {
    #[cfg(feature = "test-util")]
    let _hold = pool.clock.as_ref().and_then(|clock| clock.holds.enter());
    with_entered(|outer| {
        let entered = Entered { pool, outer };
        let _entered = ENTERED.set(ptr::from_ref(&entered).cast());
        with_deque(|deque| {
            let deque = deque.filter(|deque| Arc::ptr_eq(deque.pool(), pool));
            // The joins in `f` are no part of the fine-grained recursion that may have set the flag.
            deque.inspect(|deque| deque.keep_halves().store(false, Relaxed));
            deques::set_current(deque, f)
        })
    })
}

/// Runs `f` with `pool` current, and with a new deque for this thread's subtasks.
pub(super) fn enter_with_deque<R>(
    pool: &Arc<Scheduler>,
    f: impl FnOnce(&LocalDeque<'_>) -> R,
) -> R {
    enter(pool, || {
        LocalDeque::lend(pool, |deque| deques::set_current(Some(deque), || f(deque)))
    })
}

/// Runs `f`, which cancels tasks of `pool`. If a destructor blocks in there, the pool calls a spare
/// thread to go on with the cancelling.
pub(super) fn cancelling<R>(pool: &Arc<Scheduler>, f: impl FnOnce() -> R) -> R {
    let _cancelling = CANCELLING.set(pool);
    f()
}

/// Lends the pool whose tasks this thread is cancelling, if any.
pub(super) fn with_cancelling<R>(f: impl FnOnce(Option<&Arc<Scheduler>>) -> R) -> R {
    // SAFETY: the `cancelling` that set it outlasts this call, and `f` cannot keep the reference.
    f(unsafe { CANCELLING.get().as_ref() })
}

/// Makes `pool` current on a thread that tokio has started for it, or undoes that if it is `None`.
/// tokio has a hook for a thread's start and one for its end, but none that spans its life, so this
/// keeps on the heap what [`enter`] keeps on the stack.
///
/// # Panics
/// If the thread is inside any call that has entered a pool.
pub(super) fn belong_to(pool: Option<Arc<Scheduler>>) {
    struct Kept(Restore, *mut Entered<'static>, *mut Arc<Scheduler>);

    local! {
        static KEPT: Cell<Option<ManuallyDrop<Kept>>> = Cell::new(None);
    }

    if let Some(Kept(restore, entered, pool)) = KEPT.with(Cell::take).map(ManuallyDrop::into_inner)
    {
        assert!(ENTERED.get().is_null() || ptr::eq(ENTERED.get(), entered));
        drop(restore);
        // SAFETY: both came from `Box::into_raw`. The entry is no longer set, and is lent to nobody,
        // since only the start and the end of a thread get here.
        unsafe { drop((Box::from_raw(entered), Box::from_raw(pool))) };
    }
    if let Some(pool) = pool {
        assert!(ENTERED.get().is_null());
        let pool = Box::into_raw(Box::new(pool));
        let entered = Box::into_raw(Box::new(Entered {
            // SAFETY: the box is freed only above, together with the entry.
            pool: unsafe { &*pool },
            outer: None,
        }));
        let kept = Kept(ENTERED.set(entered), entered, pool);
        KEPT.with(|slot| slot.set(Some(ManuallyDrop::new(kept))));
    }
}
