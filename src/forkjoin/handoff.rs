//! Runs a borrowing closure on a worker, while its caller waits.
//!
//! This is `Handle::run`, and the way into a pool for each of rayon's calls. The closure stays in
//! the caller's frame, like the half of a `join`. Unlike a half it is never taken back: it goes to
//! the pool's queue of confined work, where only a worker runs it.

#![allow(unsafe_code)]

use std::panic::resume_unwind;
use std::ptr::NonNull;
use std::sync::Arc;

use crate::scheduler::confined::{self, Reach, WorkerId};
use crate::scheduler::{
    Blocked, Errand, LocalDeque, Scheduler, Subtask, SubtaskHeader, UNCOVERED, Wants, current,
    global, leave_tokio_worker,
};
use crate::sleep::{Latch, SpinBackoff};
use crate::sync::{UnsafeCell, now};
use crate::task::running::Parent;
use crate::trace::SubtaskSpan;
use crate::unwind::{MustNotUnwind, catch};

/// Runs `f` on a worker of `pool`, and confines its subtasks to the workers. If the pool has closed,
/// it runs on the caller.
///
/// If the caller is a worker of another pool, `meanwhile` says what it runs for that pool as it waits.
pub(crate) fn on_worker<T: Send>(
    pool: &Arc<Scheduler>,
    meanwhile: Wants,
    f: impl FnOnce() -> T + Send,
) -> T {
    // The closure's type is erased, so that each caller does not get a copy of what follows.
    let (mut f, mut outcome) = (Some(f), None);
    run_erased(pool, meanwhile, &mut || outcome = f.take().map(catch));
    let outcome = outcome.expect("the closure has run");
    outcome.unwrap_or_else(|payload| resume_unwind(payload))
}

/// A closure that does not unwind.
type Erased<'a> = &'a mut (dyn FnMut() + Send + 'a);

fn run_erased(pool: &Arc<Scheduler>, meanwhile: Wants, f: Erased<'_>) {
    if let Some(index) = confined::index_in(pool) {
        confined::enter(pool, index, f);
    } else if !hand_over(pool, meanwhile, f) {
        pool.with_io(|| current::enter(pool, f));
    }
}

/// Returns once a worker has called `f`, or returns false at once if the pool is closing.
fn hand_over(pool: &Arc<Scheduler>, meanwhile: Wants, f: Erased<'_>) -> bool {
    let own_worker = confined::this_worker();
    let errand = Errand::Handoff {
        caller: current::with_deque(|deque| {
            let deque = deque.filter(|deque| Arc::ptr_eq(deque.pool(), pool));
            deque.map(LocalDeque::index)
        }),
        is_from_other_pool: own_worker.is_some(),
    };
    // The deque is borrowed for its parker, which must outlive the worker's call to set the latch.
    LocalDeque::lend(pool, |deque| {
        let handoff = Handoff {
            header: SubtaskHeader {
                run: Handoff::run,
                scope: None,
            },
            latch: Latch::new(deque.parker()),
            parent: Parent::here(),
            span: SubtaskSpan::current(),
            closure: UnsafeCell::new(Some(f)),
        };
        let header = NonNull::from(&handoff).cast::<SubtaskHeader>();
        let guard = MustNotUnwind;
        // SAFETY: `handoff` starts with its header, and this frame lasts until its latch is set. The
        // closure is `Send`.
        let is_posted =
            pool.try_post_confined(|push| push(unsafe { Subtask::new(header) }, errand));
        if is_posted {
            wait_outside(deque, &handoff.latch, own_worker, meanwhile, || false);
        }
        guard.disarm();
        is_posted
    })
}

/// Waits for `latch`, on a thread that is no worker of the deque's pool. The latch sleeps on the
/// deque's parker. `help` is called after each wake, and returns whether it did anything.
///
/// If the thread is a worker of another pool, the work that it waits for may call back into that
/// pool, which may have no other worker. So it runs what `meanwhile` names there.
pub(super) fn wait_outside(
    deque: &LocalDeque<'_>,
    latch: &Latch<'_>,
    own_worker: Option<WorkerId>,
    meanwhile: Wants,
    help: impl Fn() -> bool,
) {
    let Some(worker) = own_worker else {
        return wait_helping(deque.pool(), latch, help);
    };
    let reach = match meanwhile {
        Wants::Anything => Reach::Local,
        wants => Reach::Queue(wants),
    };
    let help = || help() || worker.run_one(reach);
    let wait = || wait_helping(deque.pool(), latch, help);
    (worker.pool.confined).listen(deque.pool(), deque.index(), wait);
}

fn wait_helping(pool: &Arc<Scheduler>, latch: &Latch<'_>, help: impl Fn() -> bool) {
    while !latch.is_set() {
        if help() {
            continue;
        }
        spin_for(latch);
        if confined::is_spare_beside_workers(pool) {
            // A replacement for this spare thread would start the next job, which may well come
            // here too, and so on up to the limit on threads. While a worker is not blocked, that
            // one gets to the pool's tasks in the end.
            latch.sleep_until(Some(now() + UNCOVERED), || ());
        } else {
            leave_tokio_worker(|_| latch.sleep(Blocked::begin));
        }
    }
}

/// Spins for a moment, in case the wait is short. A spin in vain takes a core from the workers just
/// as they need it, so the thread remembers those from call to call, and then spins less often.
fn spin_for(latch: &Latch<'_>) {
    thread_local!(static BACKOFF: SpinBackoff = SpinBackoff::default());

    BACKOFF.with(|backoff| {
        while !latch.is_set() && backoff.pause(|| ()) {}
        backoff.renew();
    });
}

/// A closure that has been handed over, as a worker finds it.
#[repr(C)]
struct Handoff<'a> {
    header: SubtaskHeader,
    latch: Latch<'a>,
    parent: Parent,
    span: SubtaskSpan,
    /// Whoever takes the subtask from the queue owns this, until it sets the latch.
    closure: UnsafeCell<Option<Erased<'a>>>,
}

impl Handoff<'_> {
    /// # Safety
    /// `subtask` is that of a `Handoff`.
    unsafe fn run(subtask: Subtask) {
        let handoff = subtask.into_header().cast::<Self>().as_ptr().cast_const();
        // SAFETY: the caller waits for the latch, so the handoff, its closure and its parent are alive
        // until `set`. The parker belongs to the pool, which this thread is in.
        unsafe {
            let f = (*handoff).closure.with_mut(|closure| (*closure).take());
            let f = f.expect("a subtask runs once");
            // A waiter that is no worker may have taken it, to hand it over again.
            let run = || global::with_pool(|pool| run_erased(pool, Wants::CallsBack, f));
            (*handoff).parent.run(|| (*handoff).span.in_scope(run));
            Latch::set(&raw const (*handoff).latch);
        }
    }
}
