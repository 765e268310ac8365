//! The loop of a worker or stand-in.
//!
//! The steps of a turn are `inline(always)`. Each has a second, rare caller, and left to the
//! compiler they become calls that add a fifth to its instructions.

use std::sync::Arc;
use std::time::Duration;

use super::local::{Mode, Worker};
use super::pick::Work;
use super::pulse::Status;
use crate::cells;
use crate::scheduler::current;
use crate::scheduler::state::Scheduler;
use crate::sleep::{Counters, Patience};
use crate::sync::now;
use crate::task::{Kind, Outcome};

/// After a sleep longer than this, searching would not have caught the work and would only have
/// doubled the cost of the wake. So the next search is skipped.
const SPARSE: Duration = Duration::from_micros(200);

/// How many sleepers the last searcher wakes for a backlog. Each does the same in turn.
const WAKE_FAN_OUT: usize = 2;

/// Works from the seat at `index` until the pool closes or, in a stand-in, until it is no longer
/// wanted. Returns whether it was the latter.
pub(crate) fn until_dismissed(pool: &Arc<Scheduler>, index: usize) -> bool {
    current::enter_as_forker(pool, |forker| {
        let worker = Worker::new(forker, index);
        current::set_worker(&worker, || worker.work());
        worker.leave_seat();
        worker.retired.get()
    })
}

impl Worker<'_> {
    fn work(&self) {
        let mut sparse = true;
        while let Some(mut work) = self.search(&mut sparse) {
            loop {
                self.perform(work);
                if self.is_dismissed() {
                    break;
                }
                let Some(next) = self.pick() else { break };
                work = next;
            }
        }
    }

    #[inline]
    fn perform(&self, work: Work) {
        match work {
            Work::Future(task) => self.follow_up(self.seat.run(task, Kind::Future, self.home)),
            Work::Job(task) => {
                self.mode.set(Mode::Computing);
                let outcome = self.seat.run(task, Kind::Job, self.home);
                self.mode.set(Mode::Polling);
                self.follow_up(outcome);
            }
            Work::Fork(fork) => {
                self.seat.own.pulse.begin_turn();
                self.mode.set(Mode::Computing);
                self.forker.run(fork);
                self.mode.set(Mode::Polling);
                self.fairness.ran_fork.set(true);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn follow_up(&self, outcome: Outcome) {
        match outcome {
            Outcome::Idle => {}
            Outcome::Yielded(task) => self.push_yielded(task),
            Outcome::Finished(awaiter) => awaiter.wake(),
        }
    }

    /// Looks for work, sleeping if need be, until it has some or is dismissed.
    fn search(&self, sparse: &mut bool) -> Option<Work> {
        let (pool, pulse) = (self.pool, &self.seat.own.pulse);
        pulse.set_status(Status::Idle);
        pool.recheck_idle();

        let mut search = pool.sleep.start_search();
        let mut patience = if *sparse {
            Patience::none()
        } else {
            Patience::full()
        };
        *sparse = false;
        let work = loop {
            if self.is_dismissed() {
                break None;
            }
            if let Some(work) = self.pick() {
                break Some(work);
            }
            if patience.pause() {
                continue;
            }
            pool.signal();
            cells::flush();
            self.forker.shrink();
            self.fifos.iter().for_each(|fifo| fifo.shrink());
            let asleep_at = now();
            if search.rest(&self.seat.sleeper, || self.must_stay_awake()) {
                *sparse = now() - asleep_at > SPARSE;
            }
        };

        if work.is_some() {
            pulse.set_status(Status::Working);
        }
        let counters = search.end();
        self.wake_peers(counters);
        if work.is_some() {
            // The fence in `end` stands between the status and this.
            pool.alarm.rouse(counters.inactive() == 0);
        }
        work
    }

    /// The last look before a sleep.
    fn must_stay_awake(&self) -> bool {
        let pool = self.pool;
        let awake = pool.is_closing() || pool.queued_tasks(1) > 0 || pool.has_forks();
        self.seat.own.counts.sleeps.add(u64::from(!awake));
        awake
    }

    /// Hands the search on to sleepers if this was the last searcher, and more is queued.
    fn wake_peers(&self, counters: Counters) {
        if counters.needs_wake() {
            let pool = self.pool;
            match pool.queued_tasks(WAKE_FAN_OUT) {
                0 if pool.fork_needs_wake(counters) && pool.has_forks() => pool.wake(1),
                0 => {}
                backlog => pool.wake(backlog),
            }
        }
    }

    #[inline]
    fn is_dismissed(&self) -> bool {
        let is_stand_in = self.index >= self.pool.workers;
        if is_stand_in && !self.retired.get() {
            self.retired.set(self.pool.stand_ins.demand.try_retire());
        }
        self.retired.get() || self.pool.is_closing()
    }

    fn leave_seat(&self) {
        let pool = self.pool;
        if pool.is_closing() {
            current::set_sweeping(pool, || {
                pool.cancel_all(self.seat.drain(usize::MAX));
            });
        } else {
            pool.evict(self.seat, usize::MAX);
        }
        self.seat.own.pulse.set_status(Status::Vacant);
    }
}
