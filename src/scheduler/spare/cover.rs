//! The loop of a spare thread that covers for long-running workers.
//!
//! It is not a worker: it has no run queues, and it steals nothing. It takes only what its duty names,
//! straight from the injectors, and whatever it spawns or wakes goes back there.

use std::sync::Arc;

use crate::scheduler::drive;
use crate::scheduler::duty::Duty;
use crate::scheduler::io::{IoInterval, renew_budget, with_budgets, without_budget};
use crate::scheduler::shared::{Activity, Remote, Scheduler};
use crate::scheduler::worker::PriorityShares;
use crate::sync::Ordering::SeqCst;
use crate::sync::fence;
use crate::task::{Kind, Outcome, Priority, Task};

/// Attends to `duty`, with the remote at `index`, until it is not wanted or has nothing to do.
pub(super) fn cover(pool: &Arc<Scheduler>, index: usize, duty: Duty) {
    let cover = Cover {
        pool,
        index,
        remote: pool.remotes.place(index),
        duty,
        priorities: PriorityShares::default(),
        io_interval: IoInterval::default(),
    };
    cover.remote.heartbeat.on_duty(duty, || {
        with_budgets(pool.io(), || cover.serve());
        drive::hand_over(pool);
    });
    pool.recheck_idle();
}

struct Cover<'a> {
    pool: &'a Arc<Scheduler>,
    index: usize,
    remote: &'a Remote,
    duty: Duty,
    priorities: PriorityShares,
    io_interval: IoInterval,
}

impl Cover<'_> {
    fn serve(&self) {
        while !self.pool.demand(self.duty).try_retire() {
            match (!self.pool.is_closing()).then(|| self.take()).flatten() {
                Some(task) => self.run(task),
                None if self.wait_for_work() => {}
                None => return,
            }
        }
    }

    fn take(&self) -> Option<Task> {
        let pop = |priority, kind| self.pool.injectors.of(priority, kind).pop();
        match self.duty {
            Duty::PollFutures => self.priorities.pick(|priority| pop(priority, Kind::Future)),
            Duty::RunHighJobs => pop(Priority::High, Kind::Job),
            Duty::DriveIo | Duty::Work => None,
        }
    }

    fn run(&self, task: Task) {
        let (pool, remote) = (self.pool, self.remote);
        let owned = pool.owned_tasks(self.index);
        let outcome = if self.duty == Duty::PollFutures {
            remote.counts.standby_polls.add(1);
            renew_budget(pool.io());
            remote.run(task, Kind::Future, owned)
        } else {
            let _running = remote.heartbeat.enter(Activity::RunningJob);
            without_budget(|| remote.run(task, Kind::Job, owned))
        };
        match outcome {
            Outcome::Idle => {}
            Outcome::Yielded(task) => pool.inject(task),
            Outcome::Finished(awaiter) => awaiter.wake(),
        }
        if self.may_drive() && self.io_interval.is_due() {
            drive::poll(pool, self.index);
        }
    }

    /// Waits in the I/O driver, if it can. Otherwise it goes off duty, to be called again when there
    /// is work, and returns false.
    fn wait_for_work(&self) -> bool {
        let (pool, demand) = (self.pool, self.pool.demand(self.duty));
        pool.recheck_idle();
        let must_stay_awake = || pool.is_closing() || pool.has_tasks_for(self.duty);
        if self.may_drive()
            && !pool.is_closing()
            && drive::wait(pool, self.index, self.duty, must_stay_awake)
        {
            return true;
        }
        demand.leave();
        // Pairs with the fence in `Sleepers::post`, which `inject` reaches: we see its task, or it
        // sees us off duty and calls again.
        fence(SeqCst);
        !pool.is_closing() && pool.has_tasks_for(self.duty) && demand.try_enlist()
    }

    fn may_drive(&self) -> bool {
        self.pool.driver().is_some() && self.duty != Duty::RunHighJobs
    }
}
