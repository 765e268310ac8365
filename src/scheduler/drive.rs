//! A thread's time in the I/O driver.
//!
//! Tasks from `tokio::spawn` run inside the driver. They may be long, and skua does not see where one
//! ends and the next begins. So the monitor is shown the whole stay as a poll, which can become
//! long-running as any other can. The thread counts as idle only while it is blocked in the kernel,
//! which tokio's park hooks tell us.

use super::current;
use super::duty::Duty;
use super::io::{Driver, DriverGuard};
use super::shared::{Activity, Scheduler};
use crate::os::{Key, PerThread};
use crate::sync::Ordering::SeqCst;
use crate::sync::fence;
use crate::unwind::contain;

/// The driver that this thread has. The pointer is never followed.
const DRIVER: PerThread<Driver> = PerThread::new(Key::Driver);

/// Whether this thread has a driver, so that the I/O of that pool stands still while it blocks.
#[inline]
pub(crate) fn is_driving() -> bool {
    !DRIVER.get().is_null()
}

/// Runs `drive`, in which this thread drives a runtime that no other takes turns with.
#[cfg(feature = "test-util")]
pub(super) fn as_driver(drive: impl FnOnce()) {
    let _driver = DRIVER.set(std::ptr::dangling());
    drive();
}

/// Collects the I/O that is ready, unless another thread has the driver. `index` is that of the
/// caller's remote.
pub(super) fn poll(pool: &Scheduler, index: usize) {
    take(pool, index, DriverGuard::poll);
}

/// Waits for I/O until there is work for a thread with this `duty`. `has_work` is the last look
/// before it blocks. Returns false at once if there is no driver, or another thread has it.
pub(super) fn wait(
    pool: &Scheduler,
    index: usize,
    duty: Duty,
    has_work: impl FnOnce() -> bool,
) -> bool {
    take(pool, index, |driver| driver.wait(duty, has_work))
}

/// For a thread that will not be back soon: wakes a worker to take the driver, if that is vacant and
/// no worker is searching.
pub(super) fn hand_over(pool: &Scheduler) {
    if let Some(driver) = pool.driver() {
        // Pairs with the fence before a worker's last look: it sees the driver vacant, or we see
        // it asleep.
        fence(SeqCst);
        if driver.is_vacant() && pool.sleep.counters().needs_wake() {
            pool.wake(1);
        }
    }
}

fn take<'a>(pool: &'a Scheduler, index: usize, drive: impl FnOnce(&DriverGuard<'a>)) -> bool {
    let Some((driver, guard)) = pool.driver().and_then(|it| Some((it, it.try_take(index)?))) else {
        return false;
    };
    let heartbeat = &pool.remotes.place(index).heartbeat;
    let (_driver, _driving) = (DRIVER.set(driver), heartbeat.enter(Activity::Driving));
    heartbeat.begin_turn();
    heartbeat.begin_poll(None);
    // A waker that panics in there must cost no thread.
    contain(|| drive(&guard));
    heartbeat.end_poll();
    // It may have panicked while it was blocked.
    set_blocked(pool, index, false);
    true
}

/// The runtime calls this on the thread that drives it, just before it blocks and just after.
pub(super) fn on_block(blocked: bool) {
    current::with_pool(|pool| {
        let pool = pool?;
        set_blocked(pool, pool.driver()?.holder()?, blocked);
        Some(())
    });
}

fn set_blocked(pool: &Scheduler, index: usize, blocked: bool) {
    let heartbeat = &pool.remotes.place(index).heartbeat;
    match (heartbeat.activity(), blocked) {
        (Activity::Driving, true) => heartbeat.set_activity(Activity::Idle),
        (Activity::Idle, false) => {
            heartbeat.set_activity(Activity::Driving);
            heartbeat.begin_turn();
            pool.monitor.rouse(false);
        }
        _ => {}
    }
}
