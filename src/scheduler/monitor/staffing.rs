//! Which spare threads the monitor wants, given what one tick has found.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::scheduler::drive;
use crate::scheduler::duty::Duty;
use crate::scheduler::shared::Scheduler;
use crate::scheduler::tuning::{CROWD, ON_CALL_FOR};
use crate::task::Kind;

/// How long to leave a duty alone after a thread for it did not start.
const RETRY_AFTER: Duration = Duration::from_millis(100);

/// The threads that one tick found. *Standbys* are the spare threads that poll futures.
#[derive(Default)]
pub(super) struct Census {
    pub(super) long_running_workers: usize,
    /// Workers that are idle or getting through their turns.
    pub(super) free_workers: usize,
    pub(super) long_running_standbys: usize,
    /// Standbys that are getting through their polls.
    pub(super) busy_standbys: usize,
    /// Whether any subtask is on offer, or running on a thief.
    pub(super) has_subtasks: bool,
}

impl Census {
    /// How many standbys to want while every worker is long-running: at least one that is not
    /// long-running itself, and one more at each tick while `futures` crowd the injectors.
    fn standbys_wanted(&self, futures: usize, workers: usize) -> usize {
        let free = self.busy_standbys + usize::from(futures >= CROWD);
        self.long_running_standbys + free.clamp(1, workers)
    }
}

#[derive(Default)]
pub(super) struct Staffing {
    /// Until when one standby stays wanted, although some worker is free.
    on_call_until: Option<Instant>,
    /// For each duty whose last thread did not start, when to try again.
    retry_at: [Option<Instant>; Duty::ALL.len()],
}

impl Staffing {
    /// Sets how many threads each duty wants, and calls those that have something to do now. A standby
    /// that is wanted but not needed yet is called by the next wake, which spares that a tick.
    pub(super) fn review(&mut self, pool: &Arc<Scheduler>, census: &Census, now: Instant) {
        // Blocked workers ask for their replacements themselves. These are the ones that failed.
        while self.may_start(pool, Duty::Work, now) && pool.call_spare(Duty::Work) {}

        let is_short = pool.demand(Duty::Work).headcount().is_short();
        let is_stuck = (census.long_running_workers > 0 || is_short) && census.free_workers == 0;
        if is_stuck {
            self.on_call_until = Some(now + ON_CALL_FOR);
        }
        let is_on_call = self.on_call_until.is_some_and(|until| now < until);

        let mut staff = |duty: Duty, count: usize| {
            let count = if self.may_start(pool, duty, now) {
                count
            } else {
                0
            };
            pool.demand(duty).want(count);
            let could_drive = duty != Duty::RunHighJobs && pool.is_driver_vacant();
            if is_stuck && count > 0 && (could_drive || pool.has_tasks_for(duty)) {
                pool.call_spare(duty);
            }
            count
        };

        let futures = pool.injectors.at_least(Kind::Future);
        let standbys = match is_stuck {
            true => census.standbys_wanted(futures, pool.workers),
            false => usize::from(is_on_call),
        };
        let standbys =
            staff(Duty::PollFutures, standbys).min(pool.demand(Duty::PollFutures).limit());
        // A job ends and frees its worker, but a thread in a parallel loop goes from one subtask to
        // the next, however urgent a task is.
        staff(
            Duty::RunHighJobs,
            pool.workers * usize::from(is_stuck && census.has_subtasks),
        );
        staff(
            Duty::DriveIo,
            usize::from(is_stuck && standbys <= census.long_running_standbys),
        );

        dismiss_surplus(pool);
        if pool.is_driver_vacant() {
            drive::hand_over(pool);
        }
    }

    fn may_start(&mut self, pool: &Scheduler, duty: Duty, now: Instant) -> bool {
        let retry_at = &mut self.retry_at[duty as usize];
        if pool.demand(duty).take_failed_start() {
            *retry_at = Some(now + RETRY_AFTER);
        }
        retry_at.is_none_or(|time| now >= time)
    }
}

/// Wakes the spare threads that are asleep on a duty which has too many, so that they can retire.
fn dismiss_surplus(pool: &Scheduler) {
    let has_surplus = |&duty: &Duty| pool.demand(duty).headcount().has_surplus();
    for duty in Duty::ALL.into_iter().filter(has_surplus) {
        if duty == Duty::Work {
            let spares = pool.remotes.iter().skip(pool.workers);
            spares.for_each(|remote| _ = pool.sleep.wake(&remote.sleeper));
        }
        if let Some(driver) = pool.driver()
            && driver.holder().is_some_and(|index| index >= pool.workers)
        {
            driver.interrupt(duty);
        }
    }
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_crowd_of_futures_adds_a_standby_at_each_tick_up_to_the_number_of_workers() {
        let wanted = |futures| {
            [0, 1, 2, 3].map(|busy_standbys| {
                let census = Census {
                    busy_standbys,
                    ..Census::default()
                };
                census.standbys_wanted(futures, 3)
            })
        };
        assert_eq!(wanted(4), [1, 2, 3, 3]);
        assert_eq!(wanted(3), [1, 1, 2, 3]);
    }
}
