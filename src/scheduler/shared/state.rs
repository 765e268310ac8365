//! The state of one pool, and the questions that any thread can ask of it.

use std::any::Any;
use std::ptr;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::cache::ThreadCache;
use super::confined::ConfinedQueue;
use super::counts::{Count, IdleWaiters, PoolCounts, ThreadCounts};
use super::demand::Demand;
use super::injector::Injectors;
use super::monitor_state::MonitorState;
use super::remote::Remote;
use super::remote_deque::RemoteDeque;
use super::roles::RoleCounts;
use super::tickets::Tickets;
use crate::os;
use crate::queue::LeaseTable;
use crate::scheduler::duty::Duty;
use crate::scheduler::io::{Driver, HAS_IO, Io};
#[cfg(feature = "test-util")]
use crate::scheduler::paused_clock::PausedClock;
use crate::scheduler::settings::{Settings, StallHook};
use crate::scheduler::threads::Threads;
use crate::sleep::{Counters, Sleepers};
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicBool, AtomicUsize, fence};
use crate::task::{Cause, OwnedTasks, Task};
use crate::timer_store::TimerStore;

/// The most lists of owned tasks, and the most shards of timers. Shutdown and the monitor visit
/// each, so beyond this number workers share them.
const MAX_SHARDS: usize = 32;

/// One pool. A `Pool`, its `Handle`s and its threads each hold this in an `Arc`.
pub(crate) struct Scheduler {
    pub(crate) workers: usize,
    /// The [`os::generation`] of the process that made it.
    generation: usize,
    /// Why its tasks are cancelled once it has closed.
    pub(super) closed_by: Cause,
    pub(crate) on_stall: Option<StallHook>,
    notices: CachePadded<Notices>,
    /// See [`signals`](Self::signals). It is std's, since no loom model depends on it, and each read
    /// would multiply their schedules.
    signals: CachePadded<std::sync::atomic::AtomicUsize>,
    pub(crate) sleep: Sleepers,

    // Tasks.
    pub(crate) injectors: Injectors,
    /// The workers' remotes come first, in order. Spare threads borrow the rest.
    pub(crate) remotes: LeaseTable<Remote>,
    /// The futures that are waiting for a wake.
    pub(crate) owned: Box<[Arc<OwnedTasks>]>,
    pub(crate) counts: PoolCounts,
    idle_waiters: IdleWaiters,

    // Subtasks.
    pub(crate) deques: LeaseTable<RemoteDeque>,
    pub(crate) roles: CachePadded<RoleCounts>,
    pub(crate) tickets: CachePadded<Tickets>,
    pub(crate) confined: CachePadded<ConfinedQueue>,

    /// What the package `rayon-core` keeps for this pool, if it has built it.
    pub(crate) rayon: OnceLock<Box<dyn Any + Send + Sync>>,

    // Events from outside.
    /// Set before any thread runs a task, if the pool has tokio's I/O at all.
    pub(crate) io: OnceLock<Io>,
    pub(crate) timers: TimerStore,
    #[cfg(feature = "test-util")]
    pub(crate) clock: Option<Arc<PausedClock>>,

    // Threads.
    pub(crate) threads: Arc<Threads>,
    pub(crate) monitor: CachePadded<MonitorState>,
    /// How many workers have been started and have not left their loop.
    pub(crate) running_workers: AtomicUsize,
    spares: [Spares; Duty::ALL.len()],
    /// The threads and the queue of `spawn_blocking`.
    pub(crate) blocking: CachePadded<ThreadCache<Task>>,
}

/// What workers read in every turn, and others seldom write.
#[derive(Default)]
struct Notices {
    closing: AtomicBool,
    ticks: AtomicUsize,
}

/// The spare threads that have one duty.
pub(crate) struct Spares {
    pub(crate) demand: CachePadded<Demand>,
    pub(crate) cache: ThreadCache<()>,
}

impl Scheduler {
    /// A pool with no threads yet.
    pub(crate) fn new(settings: Settings, workers: usize, closed_by: Cause) -> Arc<Self> {
        #[cfg(feature = "test-util")]
        let (clock, settings) = PausedClock::if_wanted(settings);
        let shards = workers.min(MAX_SHARDS);
        let monitor = MonitorState::default();
        let standby = settings.standby.unwrap_or(workers);
        let limit = |duty| match duty {
            Duty::Work => settings.max_stand_ins.min(Counters::MAX_WORKERS - workers),
            Duty::PollFutures => standby,
            // One worker with `standby(0)` is promised to run one task at a time.
            Duty::RunHighJobs if workers + standby == 1 => 0,
            Duty::RunHighJobs => workers,
            Duty::DriveIo => 1,
        };
        let spares = Duty::ALL.map(limit).map(|limit| Spares {
            demand: CachePadded::new(Demand::new(limit)),
            cache: ThreadCache::new(limit),
        });
        let on_panic = &settings.on_panic;
        Arc::new_cyclic(|pool| Self {
            workers,
            generation: os::generation(),
            closed_by,
            on_stall: settings.on_stall,
            notices: CachePadded::default(),
            signals: CachePadded::default(),
            sleep: Sleepers::default(),
            injectors: Injectors::default(),
            remotes: LeaseTable::new(workers),
            owned: (0..shards)
                .map(|_| OwnedTasks::new(pool.clone(), on_panic.clone()))
                .collect(),
            counts: PoolCounts::default(),
            idle_waiters: IdleWaiters::default(),
            deques: LeaseTable::new(0),
            roles: CachePadded::default(),
            tickets: CachePadded::default(),
            confined: CachePadded::default(),
            rayon: OnceLock::new(),
            io: OnceLock::new(),
            timers: TimerStore::new(shards, &monitor.parker),
            #[cfg(feature = "test-util")]
            clock,
            threads: Threads::new(settings.threads),
            monitor: CachePadded::new(monitor),
            running_workers: AtomicUsize::new(0),
            spares,
            blocking: CachePadded::new(ThreadCache::new(settings.max_blocking)),
        })
    }

    pub(crate) fn workers(&self) -> usize {
        self.workers
    }

    /// Whether the pool was made before this process was forked. It then has no threads, and its
    /// locks may be held for good.
    #[inline]
    pub(crate) fn is_inherited(&self) -> bool {
        self.generation != os::generation()
    }

    /// Whether a task or a blocking call is running, on any thread but the one in the driver.
    pub(crate) fn is_running_anything(&self) -> bool {
        let driving = self.driver().and_then(Driver::holder);
        let is_running = |(index, remote): (usize, &Remote)| {
            Some(index) != driving && remote.heartbeat.activity().is_running()
        };
        self.remotes.iter().enumerate().any(is_running) || self.blocking.is_busy()
    }

    #[inline]
    pub(crate) fn spares(&self, duty: Duty) -> &Spares {
        &self.spares[duty as usize]
    }

    #[inline]
    pub(crate) fn demand(&self, duty: Duty) -> &Demand {
        &self.spares(duty).demand
    }

    /// Tells this pool from every other that is alive.
    #[inline]
    pub(crate) fn address(&self) -> *const () {
        ptr::from_ref(self).cast()
    }

    #[inline]
    pub(crate) fn is_closing(&self) -> bool {
        // Acquire: pairs with the store in `close`.
        self.notices.closing.load(Acquire)
    }

    /// How often the monitor has looked at the workers. While any is busy, this changes about every
    /// millisecond, so it serves them as a clock that costs one load.
    #[inline]
    pub(crate) fn ticks(&self) -> usize {
        // Relaxed, here and in `tick`: it publishes nothing.
        self.notices.ticks.load(Relaxed)
    }

    pub(crate) fn tick(&self) {
        self.notices.ticks.fetch_add(1, Relaxed);
        self.signal();
    }

    /// A count that changes whenever a thread in a parallel loop should stop and check on the others:
    /// at each tick, and when a thread that could help is idle. A loop
    /// reads it between items, which is much cheaper than asking each of those questions.
    #[inline]
    pub(crate) fn signals(&self) -> usize {
        // Acquire: pairs with the update in `signal`.
        self.signals.load(Acquire)
    }

    pub(crate) fn signal(&self) {
        // Release: pairs with the load in `signals`.
        self.signals.fetch_add(1, Release);
    }

    /// The list for futures that first wait on the owner of the remote at `index`.
    pub(crate) fn owned_tasks(&self, index: usize) -> &Arc<OwnedTasks> {
        &self.owned[index % self.owned.len()]
    }

    /// Whether the calling thread is one that this pool started.
    #[inline]
    pub(crate) fn owns_current_thread(&self) -> bool {
        self.threads.include_current()
    }

    #[inline]
    pub(crate) fn io(&self) -> Option<&Io> {
        if HAS_IO { self.io.get() } else { None }
    }

    #[inline]
    pub(crate) fn driver(&self) -> Option<&Driver> {
        self.io()?.driver.as_ref()
    }

    /// Whether the pool has a driver, and no thread is in it.
    #[inline]
    pub(crate) fn is_driver_vacant(&self) -> bool {
        self.driver().is_some_and(Driver::is_vacant)
    }

    /// Whether polls on this pool can use tokio's I/O.
    #[inline]
    pub(crate) fn has_io(&self) -> bool {
        self.io().is_some()
    }

    /// Runs `f` in the context of that I/O.
    #[inline]
    pub(crate) fn with_io<R>(&self, f: impl FnOnce() -> R) -> R {
        match self.io() {
            Some(io) => io.context.enter(f),
            None => f(),
        }
    }

    /// Starts the shutdown, and returns.
    pub(crate) fn close(&self) {
        // Release: pairs with the load in `is_closing`.
        self.notices.closing.store(true, Release);
        self.owned.iter().for_each(|it| it.announce_shutdown());
        // Pairs with the fence before a worker's last look, and with that of a spare thread which
        // goes off duty.
        fence(SeqCst);
        self.wake(usize::MAX);
        self.driver().map(Driver::interrupt_any);
        self.monitor.parker.unpark();
    }

    /// Waits for the threads of a closed pool. Returns false if `deadline` comes first.
    pub(crate) fn join_threads(&self, deadline: Option<Instant>) -> bool {
        self.threads.join(deadline)
    }

    /// Blocks until no spawned task is unfinished.
    pub(crate) fn wait_idle(&self) {
        self.idle_waiters.wait(|| self.is_idle());
    }

    /// Lets the threads in `wait_idle` go, if no task is left.
    pub(crate) fn recheck_idle(&self) {
        self.idle_waiters.recheck(|| self.is_idle());
    }

    pub(crate) fn is_idle(&self) -> bool {
        let (finished, spawned) = self.finished_and_spawned();
        finished == spawned
    }

    /// Reads them in this order, so that the first is never the greater.
    pub(crate) fn finished_and_spawned(&self) -> (u64, u64) {
        let finished = self.counts.finished.get() + self.sum(|counts| &counts.finished);
        let spawned = self.counts.spawned.get() + self.sum(|counts| &counts.spawned);
        (finished, spawned)
    }

    /// Adds up one count over every remote that has ever been used.
    pub(crate) fn sum(&self, count: impl Fn(&ThreadCounts) -> &Count) -> u64 {
        self.remotes.all().map(|it| count(&it.counts).get()).sum()
    }
}
