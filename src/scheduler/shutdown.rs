//! How a pool stops.
//!
//! 1. `close` raises a flag. From then on a spawn is cancelled on the spot, and each thread stops at
//!    the end of its turn.
//! 2. The monitor *sweeps*: it cancels every queued task and every waiting future. It does so at
//!    once, because a running job may be waiting for one of them to be dropped. It sweeps again until
//!    the last worker has left, because a spawn may have raced with the flag.
//! 3. It closes the injectors. A spawn that comes later still cancels itself, and a wake finds that
//!    its future is gone.
//! 4. Once no closure is running, it closes tokio's runtime, which drops tokio's tasks.
//!
//! Until then running closures and destructors may need tokio, which [`IoWindDown`] sees to.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use super::duty::Duty;
use super::io::Io;
use super::shared::Scheduler;
use super::threads::ThreadKind;
use super::{current, drive};
use crate::sleep::Parker;
use crate::sync::Ordering::{Acquire, Release};
use crate::sync::{MODEL, now};
use crate::task::{Cause, Task};
use crate::unwind::contain;

/// The time between sweeps while a worker finishes a long job.
const SWEEP_INTERVAL: Duration = Duration::from_millis(10);

/// The time between polls for I/O meanwhile.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// How long tokio's tasks go on for the sake of closures and destructors that are still running.
const GRACE: Duration = Duration::from_secs(1);

/// Steps 2 to 4, on the monitor.
pub(super) fn wind_down(pool: &Arc<Scheduler>) {
    let io = IoWindDown::new(pool);
    let before_destructor = || io.iter().for_each(IoWindDown::delegate);
    let pause = || match &io {
        Some(io) => io.pause(),
        None => pool.monitor.parker.park(Some(now() + SWEEP_INTERVAL)),
    };
    loop {
        // Acquire: pairs with the update by each worker as it leaves. Workers are read first, because
        // a worker may call a spare thread to replace it.
        let deserted = pool.running_workers.load(Acquire) == 0
            && pool.demand(Duty::Work).headcount().on_duty == 0;
        sweep_with(pool, &before_destructor);
        if deserted {
            break;
        }
        pause();
    }
    let last = pool.injectors.close().inspect(|_| before_destructor());
    current::cancelling(pool, || pool.cancel_all(last));
    // A spare thread may have moved tasks to a run queue just as it stopped.
    sweep_with(pool, &before_destructor);
    let caches = Duty::ALL.map(|duty| &pool.spares(duty).cache);
    for cache in caches {
        while cache.close().is_some() {}
    }
    if let Some(io) = &io {
        while pool.blocking.has_threads() || caches.iter().any(|cache| cache.has_threads()) {
            io.pause();
        }
        io.finish();
    }
    if let Some(io) = pool.io() {
        contain(|| io.context.close());
    }
}

/// Cancels every task that is not running. Several threads may sweep at once, and each takes one task
/// at a time, so that a destructor which blocks hides no other task.
pub(super) fn sweep(pool: &Arc<Scheduler>) {
    sweep_with(pool, &|| ());
}

fn sweep_with(pool: &Arc<Scheduler>, before_destructor: &dyn Fn()) {
    let cancel = |task: Task| {
        before_destructor();
        pool.cancel_for_closing(task);
    };
    pool.timers.close();
    current::cancelling(pool, || {
        std::iter::from_fn(|| pool.blocking.close()).for_each(cancel);
        let queued = pool.remotes.iter().flat_map(|remote| remote.drain());
        queued.for_each(cancel);
        std::iter::from_fn(|| pool.injectors.pop_any()).for_each(cancel);
        for owned in &pool.owned {
            while let Some(runner) = owned.claim_for_shutdown() {
                before_destructor();
                pool.finish(runner.cancel(Cause::Shutdown, Some(owned)));
            }
        }
    });
}

/// Keeps the pool's own runtime from holding up a shutdown.
///
/// The code that a shutdown waits for may need tokio in two opposite ways. It may wait for a timer or
/// a socket, so some thread has to go on driving. Or it may wait for one of tokio's tasks to be
/// dropped, as when that task holds the sender of its channel. tokio drops its tasks only together
/// with its I/O, and nothing shows which of the two a thread is waiting for. So the runtime is driven
/// for a [`GRACE`] period, and is then closed if it has any task.
///
/// The monitor does that between sweeps. But it also runs destructors, which may block on just those
/// things. So before the first destructor it hands the job to a thread of its own, the *delegate*.
struct IoWindDown {
    pool: Arc<Scheduler>,
    grace_ends: Instant,
    start_delegate: Once,
    /// Each store is `Release`, and pairs with the `Acquire` loads on the other of the two threads.
    has_delegate: AtomicBool,
    is_finished: AtomicBool,
    delegate_parker: Parker,
}

impl IoWindDown {
    /// `None` if the pool owns no runtime.
    fn new(pool: &Arc<Scheduler>) -> Option<Arc<Self>> {
        pool.io().and_then(Io::runtime)?;
        Some(Arc::new(Self {
            pool: Arc::clone(pool),
            grace_ends: now() + GRACE,
            start_delegate: Once::new(),
            has_delegate: AtomicBool::new(false),
            is_finished: AtomicBool::new(false),
            delegate_parker: Parker::default(),
        }))
    }

    /// Starts the delegate, at the first call. If the system refuses it, the monitor keeps the job.
    fn delegate(self: &Arc<Self>) {
        // A model has no thread to spare.
        if MODEL {
            return;
        }
        self.start_delegate.call_once(|| {
            self.has_delegate.store(true, Release);
            let (this, kind) = (Arc::clone(self), ThreadKind::Spare(Duty::DriveIo));
            self.pool.threads.start(kind, move |started| {
                if started.is_ok() {
                    contain(|| current::enter(&this.pool, || this.attend_until_finished()));
                }
                this.has_delegate.store(false, Release);
                this.pool.monitor.parker.unpark();
            });
        });
    }

    fn attend_until_finished(&self) {
        while !self.is_finished.load(Acquire) {
            self.attend();
            self.delegate_parker.park(Some(now() + POLL_INTERVAL));
        }
    }

    /// For the monitor: waits until a thread leaves, or for a little while.
    fn pause(&self) {
        self.pool.monitor.parker.park(Some(now() + POLL_INTERVAL));
        if !self.has_delegate.load(Acquire) {
            self.attend();
        }
    }

    fn attend(&self) {
        let pool = &self.pool;
        drive::poll(pool, pool.remotes.lease().index());
        let runtime = pool.io().and_then(Io::runtime);
        let has_tasks = || {
            #[cfg(feature = "test-util")]
            if let Some(tokio) = pool.clock.as_ref().and_then(|clock| clock.tokio()) {
                return tokio.has_tasks();
            }
            runtime.is_some_and(|it| it.has_tasks_to_drop())
        };
        if now() >= self.grace_ends && has_tasks() {
            self.close_runtime();
        }
    }

    /// For the monitor, once nothing else of the pool is running.
    fn finish(&self) {
        self.is_finished.store(true, Release);
        while self.has_delegate.load(Acquire) {
            self.delegate_parker.unpark();
            self.pool.monitor.parker.park(None);
        }
        self.close_runtime();
    }

    fn close_runtime(&self) {
        if let Some((io, runtime)) = self.pool.io().and_then(|io| Some((io, io.runtime()?))) {
            // For closures that go on, and for the destructors of tokio's tasks.
            io.context.set_out_of_order();
            #[cfg(feature = "test-util")]
            if let Some(tokio) = self.pool.clock.as_ref().and_then(|clock| clock.tokio()) {
                tokio.dismiss();
            }
            contain(|| runtime.close());
        }
    }
}
