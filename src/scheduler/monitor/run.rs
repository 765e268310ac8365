//! The monitor: one thread for each pool, which fires its timers, [watches](super::watch) its
//! workers and ends it. It runs no task.
//!
//! It ticks while a worker is busy, dozes while work comes and goes between its looks, and parks
//! when the pool is idle.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::watch::{TICK, Watch};
use crate::alloc;
use crate::scheduler::current;
use crate::scheduler::shutdown::wind_down;
use crate::scheduler::state::Scheduler;
use crate::sync::now;

/// The time between looks while no worker was busy at the last. A trickle of short tasks then
/// pays for a fraction of a monitor's wake each, instead of one or two.
const DOZE: Duration = Duration::from_millis(4);

/// How long it dozes on after the last sign of work, if it was roused within two dozes of parking.
/// Work that is sparser pays less for rousing it than for its dozing, so then it parks at once.
const PARK_AFTER: Duration = Duration::from_millis(32);

/// While the cores are full, how soon it is back after firing timers, so that the next timer of a
/// task that it woke need not wake it. Linux leaves a thread that is woken just after it has run
/// waiting for the kernel's next tick, milliseconds away.
const REVISIT: Duration = Duration::from_micros(200);

/// What the monitor does next, unless it is roused.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Plan {
    Look(Instant),
    Trim(Instant),
    Park,
}

pub(crate) fn until_closed(pool: &Arc<Scheduler>) {
    current::become_monitor();
    current::enter(pool, || {
        let mut watch = Watch::new(pool);
        let mut plan = Plan::Park;
        let mut timer: Option<Instant> = None;
        let mut trimmed_at = now();
        while !pool.is_closing() {
            let now = now();
            if now - trimmed_at >= alloc::TRIM_AFTER {
                trimmed_at = now;
                alloc::trim_unused();
            }
            let was_due = timer.is_some_and(|due| due <= now);
            timer = pool.timers.fire(now);
            plan = match plan {
                _ if pool.alarm.is_roused() => look(pool, &mut watch, now),
                Plan::Look(due) if due <= now => look(pool, &mut watch, now),
                Plan::Trim(due) if due <= now => {
                    alloc::trim();
                    Plan::Park
                }
                later => later,
            };
            let due = match plan {
                Plan::Look(due) | Plan::Trim(due) => Some(due),
                Plan::Park => None,
            };
            let are_cores_full = || pool.standbys.demand.staffing().wanted > 0;
            let revisit = (was_due && are_cores_full()).then(|| now + REVISIT);
            let until = timer.into_iter().chain(due).chain(revisit).min();
            until.inspect(|&until| pool.timers.will_fire_by(until));
            crate::os::wait_until(until, |until| pool.alarm.parker.park(until));
        }
        wind_down(pool);
    });
    alloc::trim();
}

pub(crate) fn look(pool: &Scheduler, watch: &mut Watch<'_>, now: Instant) -> Plan {
    if pool.alarm.is_roused()
        && let Some(parked_at) = watch.parked_at.take()
    {
        watch.doze_until = (now - parked_at < 2 * DOZE).then_some(now);
    }
    if watch.has_moved() || pool.alarm.is_roused() {
        watch.doze_until = watch.doze_until.map(|_| now + PARK_AFTER);
    }
    pool.alarm.tick();
    watch.look(now);
    if watch.is_busy() {
        return Plan::Look(now + TICK);
    }
    if watch.doze_until.is_none_or(|then| now >= then) {
        pool.alarm.prepare_to_park();
        if !watch.is_busy() && !watch.has_moved() {
            watch.parked_at = Some(now);
            return Plan::Trim(now + alloc::TRIM_AFTER);
        }
    }
    pool.alarm.doze();
    Plan::Look(now + DOZE)
}
