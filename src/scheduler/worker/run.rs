//! The loop of a worker.
//!
//! The steps of a turn are `inline(always)`. Each has a second, rare caller, and left to the
//! compiler they become calls that add a fifth to a turn's instructions.

use std::sync::Arc;

use super::current::set_current;
use super::local::Worker;
use super::pick::Work;
use crate::scheduler::duty::Duty;
use crate::scheduler::io::{renew_budget, with_budgets, without_budget};
use crate::scheduler::shared::{Activity, Role, Scheduler};
use crate::scheduler::{current, drive};
use crate::task::{Kind, Outcome, Task};

/// Works as the owner of the remote at `index` until the pool closes. A spare thread also stops when
/// it is no longer wanted, and then this returns true.
pub(crate) fn work_until_dismissed(pool: &Arc<Scheduler>, index: usize) -> bool {
    current::enter_with_deque(pool, |deque| {
        let worker = Worker::new(deque, index);
        if worker.io().is_some() {
            worker.backoff.yield_while_harmless();
        }
        worker.remote.heartbeat.on_duty(Duty::Work, || {
            set_current(&worker, || with_budgets(worker.io(), || worker.work()));
            worker.leave();
        });
        worker.retired.get()
    })
}

impl Worker<'_> {
    #[inline(never)]
    fn work(&self) {
        while let Some(mut work) = self.wait_for_work() {
            loop {
                self.take_turn(work);
                if self.driver().is_some() && self.io_interval.is_due() {
                    drive::poll(self.pool, self.index);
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
    pub(crate) fn take_turn(&self, work: Work) {
        match work {
            Work::Future(task) => {
                self.deque.set_role(Role::None);
                renew_budget(self.io());
                self.follow_up(self.run(task, Kind::Future));
            }
            Work::Job(task) => {
                self.deque.set_role(Role::None);
                let outcome = self.compute(Activity::RunningJob, || self.run(task, Kind::Job));
                self.follow_up(outcome);
            }
            Work::Subtask(subtask) => {
                self.remote.heartbeat.begin_turn();
                self.compute(Activity::Helping, || self.deque.run(subtask));
                self.let_jobs_catch_up();
            }
        }
    }

    #[inline(always)]
    fn run(&self, task: Task, kind: Kind) -> Outcome {
        self.predictor.observe(
            task.spawn_site(),
            #[inline(always)]
            || self.remote.run(task, kind, self.owned),
        )
    }

    /// Takes a turn of CPU work. It may be long, so another worker gets the I/O driver first.
    #[inline(always)]
    fn compute<R>(&self, activity: Activity, turn: impl FnOnce() -> R) -> R {
        if self.driver().is_some_and(|driver| driver.is_vacant()) {
            drive::hand_over(self.pool);
        }
        let _computing = self.remote.heartbeat.enter(activity);
        without_budget(turn)
    }

    #[inline(always)]
    pub(super) fn follow_up(&self, outcome: Outcome) {
        match outcome {
            Outcome::Idle => {}
            Outcome::Yielded(task) => self.push_yielded(task),
            Outcome::Finished(awaiter) => awaiter.wake(),
        }
    }

    /// Whether the pool is closing, or this is a spare thread that is no longer wanted.
    #[inline]
    pub(super) fn is_dismissed(&self) -> bool {
        let is_spare = self.index >= self.pool.workers;
        if is_spare && !self.retired.get() {
            self.retired.set(self.pool.demand(Duty::Work).try_retire());
        }
        self.retired.get() || self.pool.is_closing()
    }

    /// Disposes of the tasks that are left in this worker's queues.
    fn leave(&self) {
        let pool = self.pool;
        if pool.is_closing() {
            current::cancelling(pool, || pool.cancel_all(self.remote.drain()));
            self.finish_confined();
        } else {
            pool.rescue(self.remote, usize::MAX);
            drive::hand_over(pool);
        }
    }
}
