//! The monitor's loop, and how long it sleeps.
//!
//! It ticks while a worker is busy, and parks when the pool is idle. Between those lies a trickle of
//! short tasks. If the monitor parked after each, each would also pay for waking it. So when work
//! keeps coming it *dozes*: it stays on a slow timer, and workers do not rouse it.

use std::ptr;
use std::sync::Arc;
use std::time::Instant;

use super::watch::Watch;
use crate::alloc;
use crate::os::{self, Key, PerThread};
use crate::scheduler::shared::Scheduler;
use crate::scheduler::shutdown::wind_down;
use crate::scheduler::tuning::{DOZE, PARK_AFTER, TICK};
use crate::scheduler::{current, worker};
use crate::sync::now;
use crate::timer_store::Shard;

/// The pool whose monitor this thread is. The pointer is never followed.
const MONITORED: PerThread<Scheduler> = PerThread::new(Key::Monitor);

/// What the monitor does next, unless it is roused.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Plan {
    Look(Instant),
    /// Give back the memory of the last burst, and then park.
    Trim(Instant),
    Park,
}

/// Where this thread's timers go, if it is in a pool. On a monitor they go elsewhere: it could not
/// fire a timer that a stall report or a destructor made it wait for.
pub(crate) fn timer_shard() -> Option<Arc<Shard>> {
    if !MONITORED.get().is_null() {
        return None;
    }
    let index = worker::with_current(|worker| worker.map_or(0, |worker| worker.index));
    current::with_pool(|pool| Some(pool?.timers.shard(index)))
}

pub(crate) fn monitor_until_closed(pool: &Arc<Scheduler>) {
    let _monitored = MONITORED.set(ptr::from_ref(&**pool));
    current::enter(pool, || {
        let mut watch = Watch::new(pool);
        let mut plan = Plan::Park;
        let mut trimmed_at = now();
        while !pool.is_closing() {
            let now = now();
            if now - trimmed_at >= alloc::TRIM_AFTER {
                trimmed_at = now;
                alloc::trim_unused();
            }
            let next_timer = pool.timers.fire(now);
            plan = match plan {
                _ if pool.monitor.is_roused() => look(pool, &mut watch, now),
                Plan::Look(due) if due <= now => look(pool, &mut watch, now),
                Plan::Trim(due) if due <= now => {
                    alloc::trim();
                    Plan::Park
                }
                later => later,
            };
            let planned = match plan {
                Plan::Look(due) | Plan::Trim(due) => Some(due),
                Plan::Park => None,
            };
            let until = next_timer.into_iter().chain(planned).min();
            until.inspect(|&until| pool.timers.will_fire_by(until));
            os::wait_until(until, |until| pool.monitor.parker.park(until));
        }
        wind_down(pool);
    });
    alloc::trim();
}

/// Looks at the workers, and decides when to look again.
pub(crate) fn look(pool: &Scheduler, watch: &mut Watch<'_>, now: Instant) -> Plan {
    if pool.monitor.is_roused()
        && let Some(parked_at) = watch.parked_at.take()
    {
        // Work that is sparser than this pays less for rousing the monitor than for its dozing.
        watch.doze_until = (now - parked_at < 2 * DOZE).then_some(now);
    }
    if watch.has_moved() || pool.monitor.is_roused() {
        watch.doze_until = watch.doze_until.map(|_| now + PARK_AFTER);
    }
    pool.monitor.tick();
    watch.look(now);
    if watch.is_busy() {
        return Plan::Look(now + TICK);
    }
    if watch.doze_until.is_none_or(|then| now >= then) {
        pool.monitor.prepare_to_park();
        if !watch.is_busy() && !watch.has_moved() {
            watch.parked_at = Some(now);
            return Plan::Trim(now + alloc::TRIM_AFTER);
        }
    }
    pool.monitor.doze();
    Plan::Look(now + DOZE)
}
