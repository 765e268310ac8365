//! How a thread runs work that is confined to workers, outside a worker's loop.
//!
//! `shared::confined` explains that work. This says whether the calling thread may run it, enters it
//! there, and lets threads that the pool did not start be its workers, as rayon's builder requires.

use std::cell::RefCell;
use std::sync::Arc;

use super::deques::LocalDeque;
use super::duty::Duty;
use super::shared::{Activity, Scheduler, Subtask, Wants};
use super::worker::{Worker, set_current, with_current, work_until_dismissed};
use super::{current, global};
use crate::alloc;
use crate::os::HAS_THREADS;
use crate::sync::Ordering::{Relaxed, Release};
use crate::sync::local;

local! {
    /// The pool that has adopted this thread as its first worker, if any.
    static ADOPTED_BY: RefCell<Option<Arc<Scheduler>>> = RefCell::new(None);
}

/// A worker, by its pool and its index there.
#[derive(Clone)]
pub(crate) struct WorkerId {
    pub(crate) pool: Arc<Scheduler>,
    pub(crate) index: usize,
}

/// Lends the pool that the calling thread is a worker of, and its index. A spare thread is none.
fn with_identity<R>(f: impl Fn(&Arc<Scheduler>, usize) -> Option<R>) -> Option<R> {
    let adopted = |pool: &RefCell<Option<Arc<Scheduler>>>| {
        f(pool.borrow().as_ref().filter(|it| !it.is_inherited())?, 0)
    };
    with_current(|worker| match worker {
        Some(worker) => f(worker.pool, worker.fixed_index()?),
        None => ADOPTED_BY.try_with(adopted).ok().flatten(),
    })
}

/// The worker that the calling thread is, in whichever pool.
pub(crate) fn this_worker() -> Option<WorkerId> {
    with_identity(|pool, index| {
        let pool = Arc::clone(pool);
        Some(WorkerId { pool, index })
    })
}

/// The calling thread's index among the workers of `pool`, if it is one of them.
pub(crate) fn index_in(pool: &Arc<Scheduler>) -> Option<usize> {
    with_identity(|own, index| Arc::ptr_eq(own, pool).then_some(index))
}

/// Whether the calling thread runs no worker's loop, and has not been adopted.
pub(crate) fn is_free() -> bool {
    with_current(|worker| worker.is_none()) && this_worker().is_none()
}

/// Makes the calling thread the first worker of `pool` for good. It never runs a worker's loop, and
/// acts as a worker only inside [`enter`]. Returns false if it is a worker already.
pub(crate) fn adopt_this_thread(pool: &Arc<Scheduler>) -> bool {
    let is_free = is_free();
    if is_free {
        ADOPTED_BY.with(|slot| slot.replace(Some(Arc::clone(pool))));
    }
    is_free
}

/// Runs `f` as confined work, with `pool` current. The calling thread is the worker at `index`.
pub(crate) fn enter<R>(pool: &Arc<Scheduler>, index: usize, f: impl FnOnce() -> R) -> R {
    let confine = |deque: &LocalDeque<'_>| {
        deque.set_worker(Some(index));
        deque.confine(f)
    };
    if !HAS_THREADS {
        return global::with_deque(confine);
    }
    let is_on_duty = with_current(|worker| worker.is_some());
    let is_current = current::with_pool(|it| it.is_some_and(|it| Arc::ptr_eq(it, pool)));
    match (is_on_duty, is_current) {
        (true, true) => global::with_deque(confine),
        (true, false) => current::enter(pool, || global::with_deque(confine)),
        (false, _) => pool.with_io(|| {
            current::enter_with_deque(pool, |deque| {
                while_on_duty(deque, index, || global::with_deque(confine))
            })
        }),
    }
}

/// Makes the calling thread the worker at `index` during `f`, without running its loop.
fn while_on_duty<R>(deque: &LocalDeque<'_>, index: usize, f: impl FnOnce() -> R) -> R {
    struct OnDuty<'a>(Worker<'a>);

    impl Drop for OnDuty<'_> {
        fn drop(&mut self) {
            self.0.remote.heartbeat.set_duty(None);
            // No loop will get to the tasks that `f` has spawned.
            self.0.pool.rescue(self.0.remote, usize::MAX);
        }
    }

    let on_duty = OnDuty(Worker::new(deque, index));
    let heartbeat = &on_duty.0.remote.heartbeat;
    heartbeat.set_duty(Some(Duty::Work));
    heartbeat.begin_turn();
    let _helping = heartbeat.enter(Activity::Helping);
    deque.pool().monitor.rouse(false);
    set_current(&on_duty.0, f)
}

/// Makes a thread that the pool did not start its worker at `index`, until the pool closes.
pub(crate) fn work_on_this_thread(pool: &Arc<Scheduler>, index: usize) {
    alloc::promise_flushes();
    // Relaxed: it only holds the monitor's shutdown back. A worker that comes too late for that
    // finds the pool closing, and takes no task.
    pool.running_workers.fetch_add(1, Relaxed);
    pool.with_io(|| work_until_dismissed(pool, index));
    alloc::flush();
    // Release: pairs with the load in `wind_down`.
    if pool.running_workers.fetch_sub(1, Release) == 1 {
        pool.monitor.parker.unpark();
    }
}

/// Whether the calling thread is a spare thread of `pool`, and some worker there is not blocked.
pub(crate) fn is_spare_beside_workers(pool: &Arc<Scheduler>) -> bool {
    let is_spare = with_current(|worker| worker.is_some_and(|it| Arc::ptr_eq(it.pool, pool)));
    let mut workers = pool.remotes.iter().take(pool.workers);
    is_spare && workers.any(|worker| worker.heartbeat.activity() != Activity::Blocked)
}

/// Where a worker looks for one subtask, when it runs other work on top of its own.
#[derive(Clone, Copy)]
pub(crate) enum Reach {
    /// In the queue of confined work.
    Queue(Wants),
    /// In its own deques, and then in that queue.
    Local,
    /// In both, and then in the deques of other threads.
    Everywhere,
}

impl WorkerId {
    /// Runs one subtask, which need not be nested in what the worker is doing. Returns false if there
    /// was none. It is for the worker's own thread.
    pub(crate) fn run_one(&self, reach: Reach) -> bool {
        let take = |deque: &LocalDeque<'_>| -> Option<Subtask> {
            let own = || deque.steal_from_self();
            match reach {
                Reach::Queue(wants) => deque.take_confined(wants),
                Reach::Local => own().or_else(|| deque.take_confined(Wants::Anything)),
                Reach::Everywhere => own().or_else(|| deque.steal(None)),
            }
        };
        enter(&self.pool, self.index, || {
            global::with_deque(|outer| {
                with_fresh_deque(outer, |deque| take(deque).map(|it| deque.run(it)))
            })
        })
        .is_some()
    }
}

/// Runs `f` with a new deque in the place of `outer`. The calls that `outer` is tagged with would
/// take the subtasks of `f` for their own.
pub(crate) fn with_fresh_deque<R>(
    outer: &LocalDeque<'_>,
    f: impl FnOnce(&LocalDeque<'_>) -> R,
) -> R {
    current::enter_with_deque(outer.pool(), |deque| {
        deque.set_worker(outer.worker());
        f(deque)
    })
}
