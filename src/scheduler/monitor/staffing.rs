//! Which spare threads the monitor wants, given what one look has found.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::scheduler::io::{Waiter, drive};
use crate::scheduler::state::{Scheduler, Spares};
use crate::sync::Ordering::Relaxed;
use crate::task::{Kind, Priority};

/// How long to leave a kind of spare thread alone after one did not start.
const RETRY_AFTER: Duration = Duration::from_millis(100);

/// With this many futures in the lanes, the standbys at work are too few. A pair that takes turns,
/// or a few that yield, gain nothing by another thread.
const CROWD: usize = 4;

/// The threads that one look found.
#[derive(Default)]
pub(super) struct Census {
    pub(super) held_workers: usize,
    /// Workers that are idle or getting through their turns.
    pub(super) free_workers: usize,
    pub(super) held_standbys: usize,
    /// Standbys that are getting through their polls.
    pub(super) busy_standbys: usize,
    /// Whether any thread is in a fork.
    pub(super) forking: bool,
}

impl Census {
    /// How many standbys to have on call beyond those that are held themselves. From then on a wake
    /// calls one without waiting for a tick.
    fn free_standbys_wanted(&self, futures: usize, workers: usize) -> usize {
        (self.busy_standbys + usize::from(futures >= CROWD)).clamp(1, workers)
    }
}

/// Holds back a kind of spare thread after a failed start.
#[derive(Default)]
struct Backoff(Option<Instant>);

impl Backoff {
    fn allows(&mut self, spares: &Spares, now: Instant) -> bool {
        if spares.start_failed.load(Relaxed) {
            spares.start_failed.store(false, Relaxed);
            self.0 = Some(now + RETRY_AFTER);
        }
        self.0.is_none_or(|until| now >= until)
    }
}

#[derive(Default)]
pub(super) struct Staffing {
    stand_ins: Backoff,
    standbys: Backoff,
    couriers: Backoff,
    last_resort: Backoff,
}

impl Staffing {
    pub(super) fn review(&mut self, pool: &Arc<Scheduler>, census: &Census, now: Instant) {
        self.staff_stand_ins(pool, now);
        let uncovered = pool.stand_ins.demand.staffing().is_short();
        let stuck = (census.held_workers > 0 || uncovered) && census.free_workers == 0;

        let may_call = stuck && self.standbys.allows(&pool.standbys, now);
        let standbys = if may_call {
            let futures = pool.injectors.futures_at_least();
            census.held_standbys + census.free_standbys_wanted(futures, pool.workers)
        } else {
            0
        };
        pool.standbys.demand.want(standbys);
        let is_vacant = pool.driver().is_some_and(|driver| driver.is_vacant());
        if may_call && (is_vacant || pool.injectors.have_futures()) {
            pool.call_standby();
        }

        // A thread in a fork cannot leave it for another task, however urgent.
        let couriers = stuck && census.forking && self.couriers.allows(&pool.couriers, now);
        pool.couriers
            .demand
            .want(if couriers { pool.workers } else { 0 });
        if pool.injectors.have(Priority::High, Kind::Job) {
            pool.call_courier();
        }

        if pool.driver().is_some() {
            let no_standby = !may_call || census.held_standbys >= pool.standbys.demand.limit();
            self.staff_driver(pool, stuck && no_standby, now);
        }
    }

    /// Calls the stand-ins that could not start before, and wakes those that are no longer wanted.
    fn staff_stand_ins(&mut self, pool: &Arc<Scheduler>, now: Instant) {
        while self.stand_ins.allows(&pool.stand_ins, now) && pool.call_stand_in() {}
        if pool.stand_ins.demand.staffing().has_surplus() {
            let remotes = pool.remotes.iter().skip(pool.workers);
            remotes.for_each(|seat| _ = pool.sleep.wake(&seat.sleeper));
            let holds_stand_in = |seat| seat >= pool.workers;
            let driver = pool
                .driver()
                .filter(|it| it.holder().is_some_and(holds_stand_in));
            driver.map(|driver| driver.interrupt(Waiter::Worker));
        }
    }

    /// Sees to it that the driver is in the hands of the thread that is best placed.
    fn staff_driver(&mut self, pool: &Arc<Scheduler>, all_held: bool, now: Instant) {
        let wanted = all_held && self.last_resort.allows(&pool.last_resort, now);
        pool.last_resort.demand.want(usize::from(wanted));
        let spares = [
            (&pool.standbys, Waiter::Standby),
            (&pool.last_resort, Waiter::LastResort),
        ];
        for (spares, who) in spares {
            if spares.demand.staffing().has_surplus() {
                pool.driver().map(|driver| driver.interrupt(who));
            }
        }
        if pool.driver().is_some_and(|driver| driver.is_vacant()) {
            pool.call_last_resort();
            drive::hand_over(pool);
        }
    }
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_crowd_of_futures_adds_a_standby_at_each_look_up_to_the_number_of_workers() {
        let wanted = |futures| {
            [0, 1, 2, 3].map(|busy_standbys| {
                let census = Census {
                    busy_standbys,
                    ..Census::default()
                };
                census.free_standbys_wanted(futures, 3)
            })
        };
        assert_eq!(wanted(CROWD), [1, 2, 3, 3]);
        assert_eq!(wanted(CROWD - 1), [1, 1, 2, 3]);
    }
}
