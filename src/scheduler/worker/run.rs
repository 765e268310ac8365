//! The loop of a worker or stand-in.
//!
//! The steps of a turn are `inline(always)`. Each has a second, rare caller, and left to the
//! compiler they become calls that add a fifth to its instructions.

use std::sync::Arc;

use super::heartbeat::Status;
use super::local::{Mode, Worker};
use super::pick::Work;
use super::predictor::Turn;
use crate::scheduler::current;
use crate::scheduler::deques::forkers::Part;
use crate::scheduler::io::{drive, renew_budget, with_budgets, without_budget};
use crate::scheduler::state::Scheduler;
use crate::task::{Kind, Outcome, Task};

/// Works from the seat at `index` until the pool closes or, in a stand-in, until it is no longer
/// wanted. Returns whether it was the latter.
pub(crate) fn until_dismissed(pool: &Arc<Scheduler>, index: usize) -> bool {
    current::enter_with_deque(pool, |forker| {
        let worker = Worker::new(forker, index);
        if worker.driver().is_some() {
            worker.patience.yield_while_harmless();
        }
        current::set_worker(&worker, || with_budgets(worker.io(), || worker.work()));
        worker.leave_seat();
        worker.retired.get()
    })
}

impl Worker<'_> {
    #[inline(never)]
    fn work(&self) {
        while let Some(mut work) = self.find_work() {
            loop {
                self.perform(work);
                if self.driver().is_some() && self.io_pace.is_due() {
                    self.turn_driver();
                }
                if self.is_dismissed() {
                    break;
                }
                let Some(next) = self.pick() else { break };
                work = next;
            }
        }
    }

    #[inline(always)]
    pub(crate) fn perform(&self, work: Work) {
        match work {
            Work::Future(task) => {
                self.forker.set_part(Part::None);
                renew_budget(self.io());
                self.follow_up(self.run(task, Kind::Future));
            }
            Work::Job(task) => {
                self.forker.set_part(Part::None);
                let outcome = self.compute(|| self.run(task, Kind::Job));
                self.follow_up(outcome);
            }
            Work::Subtask(fork) => {
                self.seat.own.heartbeat.begin_turn();
                self.predictor.begin(Turn::Other);
                self.compute(|| self.forker.run(fork));
                self.predictor.end();
                self.fairness.ran_fork.set(true);
            }
        }
    }

    #[inline(always)]
    fn run(&self, task: Task, kind: Kind) -> Outcome {
        self.predictor.begin(Turn::Task(task.family()));
        let outcome = self.seat.run(task, kind, self.home);
        self.predictor.end();
        outcome
    }

    /// Takes a turn that may be long.
    #[inline(always)]
    fn compute<R>(&self, turn: impl FnOnce() -> R) -> R {
        if self.driver().is_some_and(|driver| driver.is_vacant()) {
            drive::hand_over(self.pool);
        }
        self.mode.set(Mode::Computing);
        let result = without_budget(turn);
        self.mode.set(Mode::Polling);
        result
    }

    #[inline(always)]
    pub(super) fn follow_up(&self, outcome: Outcome) {
        match outcome {
            Outcome::Idle => {}
            Outcome::Yielded(task) => self.push_yielded(task),
            Outcome::Finished(awaiter) => awaiter.wake(),
        }
    }

    fn leave_seat(&self) {
        let pool = self.pool;
        if pool.is_closing() {
            current::set_sweeping(pool, || pool.cancel_all(self.seat.drain()));
        } else {
            pool.evict(self.seat, usize::MAX);
            drive::hand_over(pool);
        }
        self.seat.own.heartbeat.set_status(Status::Vacant);
    }
}
