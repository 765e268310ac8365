//! What a worker does when it has nothing to do: it looks, spins, and then sleeps or waits for I/O.

use super::heartbeat::Status;
use super::local::{Mode, Worker};
use super::pick::Work;
use crate::alloc;
use crate::scheduler::deques::forkers::Part;
use crate::scheduler::io::{Waiter, drive};
use crate::sleep::Counters;

/// How many sleepers the last searcher wakes for a backlog. Each does the same in turn.
const WAKE_FAN_OUT: usize = 2;

/// How many looks a spinning worker takes for each turn of a vacant driver, which costs as much.
const LOOKS_PER_TURN: usize = 8;

enum Found {
    Work(Work),
    /// The driver is vacant. It may run long tasks of its own, so that is no work for a searcher.
    Driver {
        may_block: bool,
    },
    Dismissal,
}

impl Worker<'_> {
    /// Looks for work, waiting if need be, until it has some or is dismissed.
    pub(super) fn find_work(&self) -> Option<Work> {
        let work = loop {
            match self.search() {
                Found::Work(work) => break work,
                Found::Dismissal => return None,
                Found::Driver { may_block: true } => self.wait_in_driver(),
                Found::Driver { may_block: false } => self.turn_driver(),
            }
            if let Some(work) = (!self.is_dismissed()).then(|| self.pick()).flatten() {
                break work;
            }
        };
        self.patience.renew();
        Some(work)
    }

    fn search(&self) -> Found {
        let (pool, heartbeat) = (self.pool, &self.seat.own.heartbeat);
        heartbeat.set_status(Status::Idle);
        pool.recheck_idle();

        let mut search = pool.sleep.start_search();
        self.forker.set_part(Part::None);
        let mut looks = 0;
        let found = loop {
            if self.is_dismissed() {
                break Found::Dismissal;
            }
            if let Some(work) = self.pick() {
                break Found::Work(work);
            }
            looks += 1;
            let may_block = !self.patience.pause(|| pool.signal());
            if (may_block || looks > LOOKS_PER_TURN) && self.finds_driver_vacant() {
                break Found::Driver { may_block };
            }
            if may_block {
                if search.is_sleepy() {
                    self.tidy_up();
                }
                search.rest(&self.seat.sleeper, || self.must_stay_awake());
            }
        };

        let goes_on = !matches!(found, Found::Dismissal);
        if goes_on {
            heartbeat.set_status(Status::Working);
        }
        let counters = search.end();
        self.wake_peers(counters);
        if goes_on {
            // The fence in `end` stands between the status and this.
            let is_last = matches!(found, Found::Work(_)) && !pool.has_idle_worker(counters);
            pool.alarm.rouse(is_last);
        }
        found
    }

    fn finds_driver_vacant(&self) -> bool {
        self.driver().is_some_and(|driver| driver.is_vacant())
    }

    /// Lets go of memory before a sleep, and tells long loops that a core is free.
    fn tidy_up(&self) {
        alloc::flush();
        self.forker.shrink();
        self.queues.iter().for_each(|queue| queue.shrink());
        self.pool.signal();
    }

    /// The last look before a sleep.
    fn must_stay_awake(&self) -> bool {
        let pool = self.pool;
        let awake = pool.is_closing()
            || pool.queued_tasks(1) > 0
            || pool.has_forks()
            || self.finds_driver_vacant();
        self.seat.own.counts.sleeps.add(u64::from(!awake));
        awake
    }

    /// Hands the search on to sleepers if this was the last searcher, and more is queued.
    fn wake_peers(&self, counters: Counters) {
        let pool = self.pool;
        if pool.needs_wake(counters) {
            match pool.queued_tasks(WAKE_FAN_OUT) {
                0 if !pool.has_forks() => {}
                0 if pool.fork_needs_wake(counters) || pool.has_scoped_jobs() => pool.wake(1),
                0 => {}
                backlog => pool.wake(backlog),
            }
        }
    }

    /// Collects the I/O that is ready, unless another thread has the driver.
    pub(super) fn turn_driver(&self) {
        self.mode.set(Mode::Driving);
        drive::turn(self.pool, self.index);
        self.mode.set(Mode::Polling);
    }

    fn wait_in_driver(&self) {
        self.tidy_up();
        self.mode.set(Mode::Driving);
        drive::wait(self.pool, self.index, Waiter::Worker, || {
            self.must_stay_awake()
        });
        self.mode.set(Mode::Polling);
    }

    #[inline]
    pub(super) fn is_dismissed(&self) -> bool {
        let is_stand_in = self.index >= self.pool.workers;
        if is_stand_in && !self.retired.get() {
            self.retired.set(self.pool.stand_ins.demand.try_retire());
        }
        self.retired.get() || self.pool.is_closing()
    }
}
