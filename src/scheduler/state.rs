//! The state of one pool, and the questions that any thread can ask of it.

use std::ptr;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::deques::forkers::Forkers;
use super::deques::remote::RemoteDeque;
use super::deques::tickets::Tickets;
use super::injector::Injectors;
use super::io::{Driver, HAS_IO, Io};
use super::monitor::alarm::Alarm;
use super::settings::{Settings, StallHook};
use super::spare::cache::ThreadCache;
use super::spare::demand::Demand;
use super::tally::{Count, Counts, Tally};
use super::threads::Threads;
use super::worker::remote::Remote;
use crate::os;
use crate::queue::LeaseTable;
use crate::sleep::{Counters, Sleepers};
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicBool, AtomicUsize, fence};
use crate::task::{Cause, OwnedTasks, Task};
use crate::timer_store::TimerStore;

/// The most homes and timer shards. The monitor visits each, so beyond this workers share.
const MAX_SHARDS: usize = 32;

pub(crate) struct Scheduler {
    pub(super) workers: usize,
    /// [`os::generation`] when it was made.
    forks: usize,
    /// Why its tasks are cancelled once it has closed.
    pub(super) closed_by: Cause,
    pub(super) on_stall: Option<StallHook>,
    pub(super) notices: CachePadded<Notices>,
    /// std's, since no model depends on it, and each look at it would multiply their schedules.
    signals: CachePadded<std::sync::atomic::AtomicUsize>,
    pub(super) sleep: Sleepers,
    pub(super) injectors: Injectors,
    /// The workers' seats come first, in order.
    pub(super) remotes: LeaseTable<Remote>,
    pub(super) fork_deques: LeaseTable<RemoteDeque>,
    pub(super) forkers: CachePadded<Forkers>,
    pub(super) tickets: CachePadded<Tickets>,
    /// Set before any thread runs a task, if the pool has another runtime's I/O at all.
    pub(super) io: OnceLock<Io>,
    pub(super) homes: Box<[Arc<OwnedTasks>]>,
    pub(super) timers: TimerStore,
    pub(super) tally: Tally,
    pub(super) alarm: CachePadded<Alarm>,
    pub(super) threads: Arc<Threads>,
    /// How many workers have been started and have not left their loop.
    pub(super) running_workers: AtomicUsize,
    pub(super) stand_ins: Spares,
    pub(super) standbys: Spares,
    /// Threads that run `High` jobs while the workers are held in forks.
    pub(super) couriers: Spares,
    /// The thread that drives I/O while the standbys are held too.
    pub(super) last_resort: Spares,
    pub(super) blocking: CachePadded<ThreadCache<Task>>,
}

/// What workers read on every turn, and others seldom write.
#[derive(Default)]
pub(super) struct Notices {
    pub(super) closing: AtomicBool,
    /// The monitor's ticks so far. It is the workers' clock, and publishes nothing.
    pub(super) ticks: AtomicUsize,
}

/// Spare threads that step in for workers.
pub(super) struct Spares {
    pub(super) demand: CachePadded<Demand>,
    pub(super) crew: ThreadCache<()>,
    /// Set when one did not start, so that the monitor does not try again at once. It publishes
    /// nothing.
    pub(super) start_failed: AtomicBool,
}

impl Spares {
    fn new(limit: usize) -> Self {
        Self {
            demand: CachePadded::new(Demand::new(limit)),
            crew: ThreadCache::new(limit),
            start_failed: AtomicBool::new(false),
        }
    }
}

impl Scheduler {
    /// A pool with no threads yet.
    pub(super) fn new(settings: Settings, workers: usize, closed_by: Cause) -> Arc<Self> {
        let shards = workers.min(MAX_SHARDS);
        let alarm = Alarm::default();
        let stand_ins = settings.max_stand_ins.min(Counters::MAX_WORKERS - workers);
        let standbys = settings.standby.unwrap_or(workers);
        let on_panic = &settings.on_panic;
        Arc::new_cyclic(|pool| Self {
            workers,
            forks: os::generation(),
            closed_by,
            on_stall: settings.on_stall,
            notices: CachePadded::default(),
            signals: CachePadded::default(),
            sleep: Sleepers::default(),
            injectors: Injectors::default(),
            remotes: LeaseTable::new(workers),
            fork_deques: LeaseTable::new(0),
            forkers: CachePadded::default(),
            tickets: CachePadded::default(),
            io: OnceLock::new(),
            homes: (0..shards)
                .map(|_| OwnedTasks::new(pool.clone(), on_panic.clone()))
                .collect(),
            timers: TimerStore::new(shards, &alarm.parker),
            tally: Tally::default(),
            alarm: CachePadded::new(alarm),
            threads: Threads::new(settings.threads),
            running_workers: AtomicUsize::new(0),
            stand_ins: Spares::new(stand_ins),
            standbys: Spares::new(standbys),
            // One worker with no standby is promised to be serial.
            couriers: Spares::new(if workers + standbys > 1 { workers } else { 0 }),
            last_resort: Spares::new(1),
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
        self.forks != os::generation()
    }

    /// Whether any thread is in a turn, other than the one that has the driver.
    pub(crate) fn has_running_seat(&self) -> bool {
        let driving = self.driver().and_then(Driver::holder);
        let mut remotes = self.remotes.iter().enumerate();
        remotes
            .any(|(index, seat)| Some(index) != driving && seat.own.heartbeat.status().is_running())
    }

    pub(crate) fn has_blocking_call(&self) -> bool {
        self.blocking.is_busy()
    }

    pub(super) fn spares(&self) -> [&Spares; 4] {
        [
            &self.stand_ins,
            &self.standbys,
            &self.couriers,
            &self.last_resort,
        ]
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

    /// Changes about every millisecond while any worker is busy.
    #[inline]
    pub(crate) fn ticks(&self) -> usize {
        self.notices.ticks.load(Relaxed)
    }

    /// Changes whenever a thread deep in a fork should look up from it: at each tick, when a thread
    /// that could help has idled for some microseconds or goes to sleep, and when a loop is to stop.
    #[inline]
    pub(crate) fn signals(&self) -> usize {
        // Acquire: pairs with the update in `signal`.
        self.signals.load(Acquire)
    }

    pub(crate) fn signal(&self) {
        // Release: pairs with the load in `signals`.
        self.signals.fetch_add(1, Release);
    }

    /// The home for futures that first wait on the thread in this seat.
    pub(super) fn home(&self, seat: usize) -> &Arc<OwnedTasks> {
        &self.homes[seat % self.homes.len()]
    }

    /// Whether the calling thread is one that this pool started.
    #[inline]
    pub(crate) fn owns_current_thread(&self) -> bool {
        self.threads.include_current()
    }

    #[inline]
    pub(super) fn io(&self) -> Option<&Io> {
        if HAS_IO { self.io.get() } else { None }
    }

    #[inline]
    pub(super) fn driver(&self) -> Option<&Driver> {
        self.io()?.driver.as_ref()
    }

    /// Whether polls on this pool can use another runtime's I/O.
    #[inline]
    pub(crate) fn has_io(&self) -> bool {
        self.io().is_some()
    }

    /// Runs `f` with that I/O at hand.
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
        self.homes.iter().for_each(|home| home.announce_shutdown());
        // Pairs with the fence before a worker's last look, and with that of a stand-in which
        // goes off duty.
        fence(SeqCst);
        self.wake(usize::MAX);
        self.driver().map(Driver::interrupt_any);
        self.alarm.parker.unpark();
    }

    /// Waits for the threads of a closed pool. Returns false if `deadline` comes first.
    pub(crate) fn join_threads(&self, deadline: Option<Instant>) -> bool {
        self.threads.join(deadline)
    }

    /// Blocks until no spawned task is unfinished.
    pub(crate) fn wait_idle(&self) {
        self.tally.wait(|| self.is_idle());
    }

    /// Lets the threads in `wait_idle` go if their time has come.
    pub(super) fn recheck_idle(&self) {
        self.tally.recheck(|| self.is_idle());
    }

    pub(crate) fn is_idle(&self) -> bool {
        let (finished, spawned) = self.finished_and_spawned();
        finished == spawned
    }

    /// Reads them in this order, so that the first is never the greater.
    pub(super) fn finished_and_spawned(&self) -> (u64, u64) {
        let finished = self.tally.finished.get() + self.sum(|counts| &counts.finished);
        (
            finished,
            self.tally.spawned.get() + self.sum(|counts| &counts.spawned),
        )
    }

    pub(super) fn sum(&self, count: impl Fn(&Counts) -> &Count) -> u64 {
        self.remotes
            .all()
            .map(|seat| count(&seat.own.counts).get())
            .sum()
    }
}
