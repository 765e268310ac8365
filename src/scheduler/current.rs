//! What the calling thread is part of.
//!
//! Each entry points into a frame further up this thread's stack, and is put back before that
//! frame ends; only [`belong_to`] uses the heap instead. None has a destructor, so all of this works inside other thread-locals' destructors.

use std::cell::Cell;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::deques::local::LocalDeque;
use super::state::Scheduler;
use super::worker::local::Worker;
use crate::os;
use crate::sync::local;
use crate::timer_store::Shard;

/// Stands in for a forker's flag on a thread that has none.
static NEVER: AtomicBool = AtomicBool::new(false);

local! {
    static CURRENT: Current = Current {
        keep_halves: Cell::new(&raw const NEVER),
        forker: Cell::new(ptr::null()),
        worker: Cell::new(ptr::null()),
        entered: Cell::new(ptr::null()),
        sweeping: Cell::new(ptr::null()),
        is_monitor: Cell::new(false),
        is_driving: Cell::new(false),
    };
}

struct Current {
    /// The flag of `forker`. It lives in the pool, so other threads can write it safely whatever
    /// becomes of this one.
    keep_halves: Cell<*const AtomicBool>,
    /// This thread's forker in the current pool, if it has one.
    forker: Cell<*const LocalDeque<'static>>,
    /// The worker that this thread is, in the current pool or another.
    worker: Cell<*const Worker<'static>>,
    entered: Cell<*const Entered<'static>>,
    /// The pool whose tasks this thread is cancelling.
    sweeping: Cell<*const Arc<Scheduler>>,
    is_monitor: Cell<bool>,
    is_driving: Cell<bool>,
}

/// A pool that this thread has entered, and the one that it entered before.
struct Entered<'a> {
    pool: &'a Arc<Scheduler>,
    outer: Option<&'a Entered<'a>>,
}

/// Sets an entry until it is dropped.
struct Set<'a, T> {
    entry: &'a Cell<*const T>,
    before: *const T,
    /// [`os::generation`] when it was made. After a `fork`, `before` is of a pool with no threads.
    forks: usize,
}

impl<'a, T> Set<'a, T> {
    #[inline]
    fn new(entry: &'a Cell<*const T>, value: *const T) -> Self {
        Self {
            entry,
            before: entry.replace(value),
            forks: os::generation(),
        }
    }
}

impl<T> Drop for Set<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if self.forks == os::generation() {
            self.entry.set(self.before);
        } else {
            forget_pools();
        }
    }
}

/// Whether a `join` should run both halves in place.
#[inline]
pub(crate) fn keeps_halves() -> bool {
    // SAFETY: it points to `NEVER`, or to the flag of a forker that is still set.
    unsafe { &*CURRENT.with(|current| current.keep_halves.get()) }.load(Relaxed)
}

/// Lends this thread's forker in the current pool, if it has one.
#[inline]
pub(crate) fn with_deque<R>(f: impl FnOnce(Option<&LocalDeque<'_>>) -> R) -> R {
    // SAFETY: the frame that set the entry outlives this call, and `f` cannot keep the reference.
    f(unsafe { CURRENT.with(|current| current.forker.get()).as_ref() })
}

/// Lends the worker that this thread is, if any.
#[inline]
pub(super) fn with_worker<R>(f: impl FnOnce(Option<&Worker<'_>>) -> R) -> R {
    // SAFETY: as in `with_forker`.
    f(unsafe { CURRENT.with(|current| current.worker.get()).as_ref() })
}

/// Lends the pool whose tasks this thread is cancelling, if any.
pub(super) fn with_sweeping<R>(f: impl FnOnce(Option<&Arc<Scheduler>>) -> R) -> R {
    // SAFETY: as in `with_forker`.
    f(unsafe { CURRENT.with(|current| current.sweeping.get()).as_ref() })
}

#[inline]
fn with_entered<R>(f: impl FnOnce(Option<&Entered<'_>>) -> R) -> R {
    // SAFETY: as in `with_forker`.
    f(unsafe { CURRENT.with(|current| current.entered.get()).as_ref() })
}

/// Lends the innermost pool that this thread has entered, if any. A pool's own threads enter it
/// when they start.
#[inline]
pub(crate) fn with_pool<R>(f: impl FnOnce(Option<&Arc<Scheduler>>) -> R) -> R {
    with_entered(|entered| f(entered.map(|entered| entered.pool)))
}

/// Whether this thread is inside `pool`, however many others it has entered since.
pub(crate) fn is_inside(pool: &Arc<Scheduler>) -> bool {
    with_entered(|innermost| {
        let mut all = std::iter::successors(innermost, |entered| entered.outer);
        all.any(|entered| Arc::ptr_eq(entered.pool, pool))
    })
}

/// Marks this thread as a monitor, for the rest of its life.
pub(super) fn become_monitor() {
    CURRENT.with(|current| current.is_monitor.set(true));
}

/// This thread's timer shard in the current pool, if there is one. A monitor has none: it could
/// not fire a timer that a stall report or a waker made it wait for.
pub(crate) fn timer_shard() -> Option<Arc<Shard>> {
    if CURRENT.with(|current| current.is_monitor.get()) {
        return None;
    }
    let thread = with_worker(|worker| worker.map_or(0, |worker| worker.index));
    with_pool(|pool| Some(pool?.timers.shard(thread)))
}

/// Runs `f` with `pool` current.
#[inline]
pub(crate) fn enter<R>(pool: &Arc<Scheduler>, f: impl FnOnce() -> R) -> R {
    with_entered(|outer| {
        let entered = Entered { pool, outer };
        CURRENT.with(|current| {
            let _entered = Set::new(&current.entered, ptr::from_ref(&entered).cast());
            with_deque(|forker| {
                let forker = forker.filter(|forker| Arc::ptr_eq(forker.pool(), pool));
                // What `f` forks is not the fine-grained recursion that set the flag.
                forker.inspect(|forker| forker.keep_halves().store(false, Relaxed));
                set_forker(forker, f)
            })
        })
    })
}

/// Runs `f` with `pool` current, and a forker of its own.
pub(super) fn enter_with_deque<R>(
    pool: &Arc<Scheduler>,
    f: impl FnOnce(&LocalDeque<'_>) -> R,
) -> R {
    enter(pool, || {
        LocalDeque::lend(pool, |forker| set_forker(Some(forker), || f(forker)))
    })
}

#[inline]
fn set_forker<R>(forker: Option<&LocalDeque<'_>>, f: impl FnOnce() -> R) -> R {
    CURRENT.with(|current| {
        let flag = forker.map_or(&NEVER, LocalDeque::keep_halves);
        let _flag = Set::new(&current.keep_halves, flag);
        let _forker = Set::new(
            &current.forker,
            forker.map_or(ptr::null(), ptr::from_ref).cast(),
        );
        f()
    })
}

/// Runs `f` with this thread known as `worker`.
pub(super) fn set_worker<R>(worker: &Worker<'_>, f: impl FnOnce() -> R) -> R {
    CURRENT.with(|current| {
        let _worker = Set::new(&current.worker, ptr::from_ref(worker).cast());
        f()
    })
}

/// Runs `f` with this thread known to be cancelling the tasks of `pool`.
pub(super) fn set_sweeping<R>(pool: &Arc<Scheduler>, f: impl FnOnce() -> R) -> R {
    CURRENT.with(|current| {
        let _sweeping = Set::new(&current.sweeping, pool);
        f()
    })
}

/// Runs `f`, which does not unwind, with this thread known to have the driver.
pub(super) fn set_driving(f: impl FnOnce()) {
    CURRENT.with(|current| current.is_driving.set(true));
    f();
    CURRENT.with(|current| current.is_driving.set(false));
}

/// Whether this thread has a driver, so that the I/O of that pool stands still while it blocks.
#[inline]
pub(crate) fn is_driving() -> bool {
    CURRENT.with(|current| current.is_driving.get())
}

/// For the start of a thread that is not the pool's own, makes `pool` current from now on. For its
/// end, with `None`, undoes that.
///
/// # Panics
/// If the thread is inside any call that has entered a pool.
pub(super) fn belong_to(pool: Option<Arc<Scheduler>>) {
    /// An entry, and the pool that it refers to.
    struct Kept(*mut Entered<'static>, *mut Arc<Scheduler>);

    local! {
        static KEPT: Cell<Option<Kept>> = Cell::new(None);
    }

    let old = KEPT.with(Cell::take);
    let outermost = old.as_ref().map_or(ptr::null(), |kept| kept.0.cast_const());
    let new = pool.map(|pool| {
        let pool = Box::into_raw(Box::new(pool));
        let entered = Entered {
            // SAFETY: the box is freed below, with the entry.
            pool: unsafe { &*pool },
            outer: None,
        };
        Kept(Box::into_raw(Box::new(entered)), pool)
    });
    CURRENT.with(|current| {
        assert_eq!(current.entered.get(), outermost);
        current
            .entered
            .set(new.as_ref().map_or(ptr::null(), |kept| kept.0));
    });
    KEPT.with(|kept| kept.set(new));
    if let Some(Kept(entered, pool)) = old {
        // SAFETY: both came from `Box::into_raw`. The entry is no longer set, and is lent to nobody,
        // since only the start and the end of a thread get here.
        unsafe { drop((Box::from_raw(entered), Box::from_raw(pool))) };
    }
}

/// Takes this thread out of every pool, in the child of a `fork`. Their other threads are gone.
#[cold]
pub(super) fn forget_pools() {
    CURRENT.with(|current| {
        current.keep_halves.set(&raw const NEVER);
        current.forker.set(ptr::null());
        current.worker.set(ptr::null());
        current.entered.set(ptr::null());
        current.sweeping.set(ptr::null());
        current.is_monitor.set(false);
        current.is_driving.set(false);
    });
}
