//! How a pool stops.
//!
//! 1. `close` raises the flag. From then on a spawn is cancelled on the spot, and each thread
//!    stops at the end of its turn.
//! 2. The monitor sweeps: it cancels every queued task and every waiting future. It does so at
//!    once, since a running job may be waiting for one of them to be dropped, and again until the
//!    last worker has left, since a spawn may have raced the flag.
//! 3. It closes the lanes. A spawn that is later still cancels itself, and a wake finds its future
//!    gone already.
//! 4. It ends the pool's I/O. Until then it drives that itself, for the closures that still run.

use std::sync::Arc;
use std::time::Duration;

use super::duty::Duty;
use super::shared::Scheduler;
use super::{current, drive};
use crate::sync::Ordering::Acquire;
use crate::sync::now;
use crate::task::Cause;
use crate::unwind::contain;

/// The time between sweeps while a worker finishes a long job.
const SWEEP_INTERVAL: Duration = Duration::from_millis(10);

/// The time between polls for I/O meanwhile.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// Steps 2 to 4.
pub(super) fn wind_down(pool: &Arc<Scheduler>) {
    loop {
        // Acquire: pairs with the update by each worker as it leaves. Workers come first,
        // because they call stand-ins.
        let deserted = pool.running_workers.load(Acquire) == 0
            && pool.demand(Duty::Work).headcount().on_duty == 0;
        sweep(pool);
        if deserted {
            break;
        }
        pause(pool);
    }
    current::cancelling(pool, || pool.cancel_all(pool.injectors.close()));
    // A standby may have moved tasks to a ring just as it stopped.
    sweep(pool);
    let caches = Duty::ALL.map(|duty| &pool.spares(duty).cache);
    for cache in caches {
        while cache.close().is_some() {}
    }
    if let Some(io) = pool.io() {
        if let Some(driver) = &io.driver {
            while pool.blocking.has_threads() || caches.iter().any(|cache| cache.has_threads()) {
                pause(pool);
            }
            contain(|| driver.runtime.close());
        }
        io.context.close();
    }
}

/// Waits for a thread to leave, or a little while.
fn pause(pool: &Scheduler) {
    if pool.driver().is_none() {
        return pool.monitor.parker.park(Some(now() + SWEEP_INTERVAL));
    }
    pool.monitor.parker.park(Some(now() + POLL_INTERVAL));
    drive::poll(pool, pool.remotes.lease().index());
}

/// Cancels every task that is not running. Several threads may sweep at once, and each takes
/// one task at a time, so that a destructor which blocks hides no other task.
pub(super) fn sweep(pool: &Arc<Scheduler>) {
    pool.timers.close();
    current::cancelling(pool, || {
        pool.cancel_all(std::iter::from_fn(|| pool.blocking.close()));
        pool.cancel_all(pool.remotes.iter().flat_map(|remote| remote.drain()));
        pool.cancel_all(std::iter::from_fn(|| pool.injectors.pop_any()));
        for owned in &pool.owned {
            while let Some(runner) = owned.claim_for_shutdown() {
                pool.finish(runner.cancel(Cause::Shutdown, Some(owned)));
            }
        }
    });
}
