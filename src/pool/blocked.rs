//! `block_on` and `wait`: they poll one future on the calling thread, and run nothing else there.
//!
//! Others may be counting on that thread. So before it sleeps, a worker gets a spare thread to take
//! its place, and a worker of tokio's has tokio do the same. A task of tokio's cannot be replaced in
//! two cases, and then tokio's timers and sockets stand still until it returns:
//!
//! - It runs in the I/O driver.
//! - It runs on a worker of a runtime that is shutting down. tokio starts no more threads then, and
//!   ends its I/O only once every worker has stopped.
//!
//! If such a task seems to be waiting for that I/O, the call panics.

use std::cell::Cell;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use crate::os;
use crate::scheduler::{
    Blocked, BlockedBudget, Scheduler, UNCOVERED, current, global, has_left_tokio_worker,
    is_driving, leave_tokio_worker, may_wait_uncovered, resume_after_fork, runtime_awaits_workers,
    try_run_inline,
};
use crate::sleep::Parker;
use crate::sync::{MODEL, now};
use crate::task::{JoinError, JoinHandle, running};
use crate::time::poll_awaits_timer;

/// How long a task of tokio's that cannot be replaced may block here, with no wake, no timer and no
/// thread of the pool at work, before that counts as a deadlock.
const DRIVER_PATIENCE: Duration = Duration::from_secs(2);

thread_local! {
    /// Kept to save the next call an allocation. A late wake of an earlier future only costs a poll.
    static LAST_BLOCKER: Cell<Option<Box<Blocker>>> = const { Cell::new(None) };
}

#[derive(Default)]
struct Signal(Parker);

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.unpark();
    }
}

/// Where one call sleeps, and its waker.
struct Blocker {
    signal: Arc<Signal>,
    waker: Waker,
    /// [`os::generation`] when it was made. A forked child must not use it, since another thread may
    /// have been inside the signal's lock.
    generation: usize,
}

impl Blocker {
    #[inline(always)]
    fn take() -> Box<Self> {
        let last = LAST_BLOCKER.try_with(Cell::take).ok().flatten();
        last.filter(|last| last.generation == os::generation())
            .unwrap_or_else(Self::new)
    }

    #[cold]
    fn new() -> Box<Self> {
        let signal = Arc::new(Signal::default());
        let waker = Waker::from(Arc::clone(&signal));
        Box::new(Self {
            signal,
            waker,
            generation: os::generation(),
        })
    }

    #[inline(always)]
    fn put_back(self: Box<Self>) {
        // Loom's threads share std's thread-locals.
        if !MODEL {
            _ = LAST_BLOCKER.try_with(|last| last.set(Some(self)));
        }
    }

    fn sleep(&self) {
        let parker = &self.signal.0;
        if !(is_driving() || has_left_tokio_worker()) || poll_awaits_timer() {
            return parker.park(None);
        }
        let is_pool_at_work =
            || current::with_pool(|pool| pool.is_some_and(|pool| pool.is_running_anything()));
        let may_hold_up_io = || is_driving() || runtime_awaits_workers();
        loop {
            let at_first = may_hold_up_io();
            if parker.park_until(now() + DRIVER_PATIENCE) {
                return;
            }
            if at_first && may_hold_up_io() && !is_pool_at_work() {
                break;
            }
        }
        // The last work may have ended, and woken this, since the wait ran out.
        if parker.park_until(now()) {
            return;
        }
        let trouble = match is_driving() {
            true => {
                "so keeps tokio's I/O driver from what it waits for; `.await` instead, or use \
                 `skua::spawn`"
            }
            false => "its pool has shut down; `.await` instead, so that the task can be cancelled",
        };
        panic!("a task from `tokio::spawn` blocks in skua's `block_on` or `wait`, and {trouble}");
    }
}

/// Runs `future` to its end with `pool` current, or with the current pool if that is `None`.
///
/// The poll runs inside several closures, and each would copy a large future on the way in and its
/// output on the way out. So both stay in this frame.
#[inline]
#[allow(unsafe_code)]
pub(super) fn block_on<F: Future>(pool: Option<&Arc<Scheduler>>, mut future: F) -> F::Output {
    // SAFETY: the argument is shadowed, so nothing can move it before it is dropped. `pin!` would
    // first copy it.
    let mut future = unsafe { Pin::new_unchecked(&mut future) };
    let mut output = Poll::Pending;
    let mut poll = |cx: &mut Context<'_>| {
        output = future.as_mut().poll(cx);
        match output {
            Poll::Ready(_) => Poll::Ready(()),
            Poll::Pending => Poll::Pending,
        }
    };
    let mut run = |pool: &Arc<Scheduler>| {
        let budget = BlockedBudget::new(pool.has_io());
        let poll = |cx: &mut Context<'_>| budget.apply(|| poll(cx));
        pool.with_io(|| current::enter(pool, || drive(None, poll)));
    };
    match pool {
        Some(pool) => run(pool),
        None => global::with_pool(run),
    }
    match output {
        Poll::Ready(output) => output,
        Poll::Pending => unreachable!("`drive` returns only once the future is ready"),
    }
}

/// Polls until the result is ready. Until `uncovered`, it sleeps without asking for a spare thread to
/// take its place.
#[inline]
fn drive<T>(uncovered: Option<Instant>, mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>) -> T {
    let mut blocker = Blocker::take();
    let mut poll = |blocker: &Blocker| {
        running::begin_poll();
        poll(&mut Context::from_waker(&blocker.waker))
    };
    let output = match poll(&blocker) {
        Poll::Ready(output) => output,
        Poll::Pending => leave_tokio_worker(|has_left| {
            // tokio may be holding a wake back for the worker that this thread was.
            if has_left {
                blocker.signal.0.unpark();
            }
            // It lasts to the end, since a future that only yields never parks, and may still be
            // waiting for a task that needs this worker's place.
            let mut away = None;
            loop {
                if blocker.generation != os::generation() {
                    // The future has called `fork`, and this is the child.
                    resume_after_fork();
                    blocker = Blocker::new();
                } else if !uncovered.is_some_and(|until| blocker.signal.0.park_until(until)) {
                    away.get_or_insert_with(Blocked::begin);
                    blocker.sleep();
                }
                if let Poll::Ready(output) = poll(&blocker) {
                    break output;
                }
            }
        }),
    };
    blocker.put_back();
    output
}

impl<T> JoinHandle<T> {
    /// Blocks until the task has ended. This is `.await` for code that is not async.
    ///
    /// It works on any thread, and inside a task. On a worker or stand-in, and only there, it runs
    /// an unstarted [`spawn_job`](crate::spawn_job) closure of the same pool itself, to a depth of
    /// 512 or half of the stack. Otherwise a stand-in takes the worker's place while it waits. At
    /// [`max_stand_ins`](crate::Builder::max_stand_ins) it waits with none, which can deadlock.
    ///
    /// # Errors
    /// If the task panicked or was cancelled.
    ///
    /// # Panics
    /// In a task from `tokio::spawn`, if the wait seems to be keeping tokio's I/O from running. See
    /// `docs/services.md` for when.
    ///
    /// ```
    /// let outer = skua::spawn_job(|| skua::spawn(async { 7 }).wait().unwrap() * 6);
    /// assert_eq!(outer.wait().unwrap(), 42);
    /// ```
    pub fn wait(mut self) -> Result<T, JoinError> {
        try_run_inline(&self);
        self.try_take().unwrap_or_else(|| {
            resume_after_fork();
            let uncovered = may_wait_uncovered(&self).then(|| now() + UNCOVERED);
            drive(uncovered, |cx| Pin::new(&mut self).poll(cx))
        })
    }
}
