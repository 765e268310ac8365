//! The state of one pool, and the questions that any thread can ask of it.

use std::ptr;
use std::sync::Arc;
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::forks::deque::ForkDeque;
use super::lanes::Lanes;
use super::monitor::alarm::Alarm;
use super::settings::{Settings, StallHook};
use super::spares::crew::Crew;
use super::spares::demand::Demand;
use super::spares::threads::Threads;
use super::tally::{Count, Counts, Tally};
use super::worker::seat::Seat;
use crate::deadlines::Deadlines;
use crate::queue::Roster;
use crate::sleep::{Counters, Sleepers};
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicBool, AtomicUsize, fence};
use crate::task::{Home, Task};

/// The most homes and timer shards. The monitor visits each, so beyond this workers share.
const MAX_SHARDS: usize = 32;

pub(crate) struct Scheduler {
    pub(super) workers: usize,
    pub(super) on_stall: Option<StallHook>,
    pub(super) notices: CachePadded<Notices>,
    pub(super) sleep: Sleepers,
    pub(super) lanes: Lanes,
    /// The workers' seats come first, in order.
    pub(super) seats: Roster<Seat>,
    pub(super) fork_deques: Roster<ForkDeque>,
    /// How many threads that are not workers are computing in a fork.
    pub(super) guests: CachePadded<AtomicUsize>,
    pub(super) homes: Box<[Arc<Home>]>,
    pub(super) deadlines: Deadlines,
    pub(super) tally: Tally,
    pub(super) alarm: CachePadded<Alarm>,
    pub(super) threads: Arc<Threads>,
    /// How many workers have been started and have not left their loop.
    pub(super) running_workers: AtomicUsize,
    pub(super) stand_ins: Spares,
    pub(super) standbys: Spares,
    /// From the call of a standby until one arrives. It is a hint, and publishes nothing.
    pub(super) standby_due: AtomicBool,
    pub(super) blocking: CachePadded<Crew<Task>>,
}

/// What workers read on every turn, and others seldom write.
#[derive(Default)]
pub(super) struct Notices {
    pub(super) closing: AtomicBool,
    /// The monitor's ticks so far. It is the workers' clock, and publishes nothing.
    pub(super) ticks: AtomicUsize,
    /// See [`Scheduler::signals`]. It publishes nothing.
    signals: AtomicUsize,
}

/// Spare threads that step in for workers.
pub(super) struct Spares {
    pub(super) demand: CachePadded<Demand>,
    pub(super) crew: Crew<()>,
    /// Set when one did not start, so that the monitor does not try again at once. It publishes
    /// nothing.
    pub(super) start_failed: AtomicBool,
}

impl Spares {
    fn new(limit: usize) -> Self {
        Self {
            demand: CachePadded::new(Demand::new(limit)),
            crew: Crew::new(limit),
            start_failed: AtomicBool::new(false),
        }
    }
}

impl Scheduler {
    /// A pool with no threads yet.
    pub(super) fn new(settings: Settings, workers: usize) -> Arc<Self> {
        let shards = workers.min(MAX_SHARDS);
        let alarm = Alarm::default();
        let stand_ins = settings.max_stand_ins.min(Counters::MAX_WORKERS - workers);
        Arc::new_cyclic(|pool| Self {
            workers,
            on_stall: settings.on_stall,
            notices: CachePadded::default(),
            sleep: Sleepers::default(),
            lanes: Lanes::default(),
            seats: Roster::new(workers),
            fork_deques: Roster::new(0),
            guests: CachePadded::default(),
            homes: (0..shards).map(|_| Home::new(pool.clone(), None)).collect(),
            deadlines: Deadlines::new(shards, &alarm.parker),
            tally: Tally::default(),
            alarm: CachePadded::new(alarm),
            threads: Threads::new(settings.threads),
            running_workers: AtomicUsize::new(0),
            stand_ins: Spares::new(stand_ins),
            standbys: Spares::new(settings.standby.unwrap_or(workers)),
            standby_due: AtomicBool::new(false),
            blocking: CachePadded::new(Crew::new(settings.max_blocking)),
        })
    }

    pub(crate) fn workers(&self) -> usize {
        self.workers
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
    /// that could help goes to sleep, and when a loop is to stop.
    #[inline]
    pub(crate) fn signals(&self) -> usize {
        self.notices.signals.load(Relaxed)
    }

    pub(crate) fn signal(&self) {
        self.notices.signals.fetch_add(1, Relaxed);
    }

    /// The home for futures that first wait on the thread in this seat.
    pub(super) fn home(&self, seat: usize) -> &Arc<Home> {
        &self.homes[seat % self.homes.len()]
    }

    /// Whether the calling thread is one that this pool started.
    pub(crate) fn owns_current_thread(&self) -> bool {
        self.threads.include_current()
    }

    /// Announces a task that has just been queued, and wakes a worker if it needs one.
    #[inline]
    pub(super) fn notify(&self) -> Counters {
        let counters = self.sleep.post();
        if counters.needs_wake() {
            self.wake(1);
        }
        counters
    }

    /// Wakes up to `count` sleepers, workers before stand-ins.
    #[cold]
    pub(super) fn wake(&self, count: usize) {
        let woken = self
            .seats
            .iter()
            .filter(|seat| self.sleep.wake(&seat.sleeper));
        woken
            .take(count)
            .for_each(|_| self.tally.wakes.add_shared());
    }

    /// Whether a fork should wake a sleeper. A guest that computes takes the core of one worker,
    /// though never of the last.
    #[inline]
    pub(super) fn fork_needs_wake(&self, counters: Counters) -> bool {
        counters.needs_wake() && {
            // Relaxed: if it is stale, the monitor wakes a worker for forks that stay put.
            let guests = self.guests.load(Relaxed);
            let stand_ins = self.stand_ins.demand.staffing();
            let absent = stand_ins.wanted + counters.sleeping();
            let awake = (self.workers + stand_ins.on_duty).saturating_sub(absent);
            awake == 0 || awake + guests < self.workers
        }
    }

    /// Whether the monitor or a standby may be waiting for the core of a thread that computes.
    #[inline]
    pub(super) fn is_keeping_futures_waiting(&self) -> bool {
        self.standbys.demand.staffing().wanted > 0
            && (self.standby_due.load(Relaxed) || !self.alarm.parker.is_parked())
    }

    /// A lower bound on the tasks that an idle worker could take. It is zero only if there is
    /// none, and counting stops at `enough`.
    pub(super) fn queued_tasks(&self, enough: usize) -> usize {
        let mut count = self.lanes.at_least();
        for seat in self.seats.iter() {
            if count >= enough {
                break;
            }
            count += seat.stealable();
        }
        count.min(enough)
    }

    pub(super) fn has_forks(&self) -> bool {
        self.fork_deques.iter().any(|deque| deque.forks.len() > 0)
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
        self.seats
            .all()
            .map(|seat| count(&seat.own.counts).get())
            .sum()
    }
}
