//! The state of one pool, and the questions that any thread can ask of it.

use std::ptr;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use super::forks::deque::ForkDeque;
use super::lanes::Lanes;
use super::monitor::alarm::Alarm;
use super::settings::{Settings, StallHook};
use super::spares::crew::Crew;
use super::spares::demand::Demand;
use super::spares::threads::Threads;
use super::tally::Tally;
use super::worker::seat::Seat;
use crate::deadlines::Deadlines;
use crate::queue::Roster;
use crate::sleep::{Counters, Sleep};
use crate::sync::Ordering::{Acquire, Relaxed};
use crate::sync::{AtomicBool, AtomicUsize};
use crate::task::{Home, Task};

/// The most homes and timer shards. The monitor visits each, so beyond this workers share.
const MAX_SHARDS: usize = 32;

pub(crate) struct Scheduler {
    pub(super) workers: usize,
    pub(super) on_stall: Option<StallHook>,
    pub(super) notices: CachePadded<Notices>,
    pub(super) sleep: Sleep,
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
    pub(super) stand_ins: Relief,
    pub(super) standbys: Relief,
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
}

/// Spare threads that step in for workers.
pub(super) struct Relief {
    pub(super) demand: CachePadded<Demand>,
    pub(super) crew: Crew<()>,
    /// Set when one did not start, so that the monitor does not try again at once. It publishes
    /// nothing.
    pub(super) start_failed: AtomicBool,
}

impl Relief {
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
            sleep: Sleep::default(),
            lanes: Lanes::default(),
            seats: Roster::new(workers),
            fork_deques: Roster::new(0),
            guests: CachePadded::default(),
            homes: (0..shards).map(|_| Home::new(pool.clone())).collect(),
            deadlines: Deadlines::new(shards, &alarm.parker),
            tally: Tally::default(),
            alarm: CachePadded::new(alarm),
            threads: Threads::new(
                settings.thread_name,
                settings.stack_size,
                settings.around_thread,
            ),
            running_workers: AtomicUsize::new(0),
            stand_ins: Relief::new(stand_ins),
            standbys: Relief::new(settings.standby.unwrap_or(workers)),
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
        let woken = self.seats.iter().filter(|seat| self.sleep.wake(&seat.bed));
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
}
