//! The loops of the threads that keep futures and I/O going while every worker is held.

use std::sync::Arc;
use std::time::Duration;

use crate::os;
use crate::scheduler::io::{Pace, Waiter, drive, renew_budget, with_budgets};
use crate::scheduler::state::Scheduler;
use crate::scheduler::worker::heartbeat::{Heartbeat, Status};
use crate::scheduler::worker::remote::Remote;
use crate::scheduler::worker::turns::Turns;
use crate::sleep::Parker;
use crate::sync::Ordering::SeqCst;
use crate::sync::{fence, now};
use crate::task::{Kind, Outcome};

/// A poll is long if it would make a worker count as held.
const LONG_POLL: Duration = Duration::from_millis(1);

/// Bounds how long a standby waits for a worker's next poll, and so what futures can lose by it.
const LONGEST_POLL: Duration = Duration::from_millis(20);

/// Polls futures from the lanes until it is no longer wanted. With none it waits in the driver, or
/// goes off duty if it cannot.
pub(super) fn poll(pool: &Arc<Scheduler>) {
    let (demand, levels, pace) = (&pool.standbys.demand, Turns::default(), Pace::default());
    let pick = || levels.pick(|level| pool.injectors.pop(level, Kind::Future));
    let has_work = || pool.is_closing() || pool.injectors.have_futures();
    let mut cpu_time = None;
    seated(pool, |index, seat| {
        while !demand.try_retire() {
            if let Some(task) = (!pool.is_closing()).then(pick).flatten() {
                seat.own.counts.standby_polls.add(1);
                let began = now();
                renew_budget(pool.io());
                match seat.run(task, Kind::Future, pool.home(index)) {
                    Outcome::Idle => {}
                    Outcome::Yielded(task) => pool.inject(task),
                    Outcome::Finished(awaiter) => awaiter.wake(),
                }
                let poll = now() - began;
                if poll >= LONG_POLL && has_computed(&mut cpu_time, poll) {
                    stand_back(pool, poll);
                }
                if pool.driver().is_some() && pace.is_due() {
                    drive::turn(pool, index);
                }
                continue;
            }
            pool.recheck_idle();
            if !pool.is_closing() && drive::wait(pool, index, Waiter::Standby, has_work) {
                continue;
            }
            demand.leave();
            // Pairs with the fence in `inject`: we see its future, or it sees us off duty.
            fence(SeqCst);
            if pool.is_closing() || !pool.injectors.have_futures() || !demand.try_enlist() {
                break;
            }
        }
    });
}

/// Whether this thread had a core for a good part of a long poll, and so did not block in it.
/// `cpu_time` is from the end of the last, so that short polls read no clock.
fn has_computed(cpu_time: &mut Option<Duration>, poll: Duration) -> bool {
    let before = std::mem::replace(cpu_time, os::thread_cpu_time());
    // With no earlier reading, the whole life of the thread stands for the poll.
    cpu_time.is_none_or(|after| after.saturating_sub(before.unwrap_or_default()) >= poll / 4)
}

/// After a long poll, stays held for as long as the workers get through the futures themselves. A
/// queue of long polls moves no faster with more threads than cores, and each poll gets slower.
fn stand_back(pool: &Scheduler, poll: Duration) {
    let workers = || {
        let pulses = pool.remotes.iter().map(|seat| &seat.own.heartbeat);
        pulses.filter(|heartbeat| heartbeat.status() == Status::Working)
    };
    let are_polling = || workers().any(Heartbeat::is_polling);
    let (mut turns, mut moved_at) = (0, now());
    let is_needless = || pool.injectors.have_futures() && are_polling() && !pool.is_closing();
    while is_needless() && now() - moved_at < 2 * poll.min(LONGEST_POLL) {
        Parker::default().park(Some(now() + LONG_POLL));
        let sum: u64 = workers()
            .filter(|heartbeat| heartbeat.is_polling())
            .map(Heartbeat::turns)
            .sum();
        if std::mem::replace(&mut turns, sum) != sum {
            moved_at = now();
        }
    }
}

/// Waits in the driver until it is no longer wanted, and polls no task of the pool's.
pub(super) fn only_drive(pool: &Scheduler) {
    let demand = &pool.last_resort.demand;
    seated(pool, |index, _| {
        while !demand.try_retire() {
            let is_closing = || pool.is_closing();
            if is_closing() || !drive::wait(pool, index, Waiter::LastResort, is_closing) {
                return demand.leave();
            }
        }
    });
}

fn seated(pool: &Scheduler, serve: impl FnOnce(usize, &Remote)) {
    let seat = pool.remotes.lease();
    seat.own.heartbeat.set_status(Status::Standby);
    with_budgets(pool.io(), || serve(seat.index(), &seat));
    drive::hand_over(pool);
    seat.own.heartbeat.set_status(Status::Vacant);
    pool.recheck_idle();
}
