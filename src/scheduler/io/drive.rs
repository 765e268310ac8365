//! A thread's time in the driver.
//!
//! The runtime's own tasks run there and may be long. So the thread shows as being in a poll, and
//! as idle only while it is blocked.

use std::io;
use std::sync::{Arc, Weak};

use super::backend::Runtime;
use super::lock::{Driver, Taken, Waiter};
use super::{Context, Io};
use crate::scheduler::current;
use crate::scheduler::state::Scheduler;
use crate::scheduler::worker::heartbeat::Status;
use crate::sync::Ordering::SeqCst;
use crate::sync::fence;
use crate::unwind::contain;

/// Gives `pool` its I/O: that of the runtime which its threads are in already, or else its own.
pub(crate) fn start(pool: &Arc<Scheduler>, found: Option<Context>) -> io::Result<()> {
    let its_pool = Arc::downgrade(pool);
    let on_thread =
        move |begins: bool| current::belong_to(Weak::upgrade(&its_pool).filter(|_| begins));
    let io = match found {
        Some(context) => Some((None, context)),
        None => {
            let (runtime, context) =
                Runtime::start(&pool.threads.settings.name, on_block, on_thread)?.unzip();
            context.map(|context| (runtime.map(Driver::new), context))
        }
    };
    if let Some((driver, context)) = io {
        pool.io.get_or_init(|| Io { context, driver });
    }
    Ok(())
}

/// Collects the I/O that is ready, unless another thread has the driver.
pub(crate) fn turn(pool: &Scheduler, seat: usize) {
    take(pool, seat, Taken::turn);
}

/// Drives until there is work for `who`. Returns false if another thread has the driver.
pub(crate) fn wait(
    pool: &Scheduler,
    seat: usize,
    who: Waiter,
    has_work: impl FnOnce() -> bool,
) -> bool {
    take(pool, seat, |driver| driver.wait(who, has_work))
}

/// Wakes a worker for the driver if that is vacant and none is searching. For a thread that will
/// not get to it soon.
pub(crate) fn hand_over(pool: &Scheduler) {
    if let Some(driver) = pool.driver() {
        // Pairs with the fence before a worker's last look: it sees the driver vacant, or we see
        // it asleep.
        fence(SeqCst);
        if driver.is_vacant() && pool.sleep.counters().needs_wake() {
            pool.wake(1);
        }
    }
}

fn take<'a>(pool: &'a Scheduler, seat: usize, drive: impl FnOnce(&Taken<'a>)) -> bool {
    let Some(taken) = pool.driver().and_then(|driver| driver.try_take(seat)) else {
        return false;
    };
    let heartbeat = &pool.remotes.place(seat).own.heartbeat;
    heartbeat.begin_turn();
    heartbeat.begin_poll(None);
    // A waker that panics in there must cost no thread.
    current::set_driving(|| contain(|| drive(&taken)));
    heartbeat.end_poll();
    // It may have panicked while it was blocked.
    set_blocked(pool, seat, false);
    true
}

/// The runtime calls this on the thread that drives it, just before it blocks and just after.
pub(crate) fn on_block(blocked: bool) {
    current::with_pool(|pool| {
        let pool = pool?;
        set_blocked(pool, pool.driver()?.holder()?, blocked);
        Some(())
    });
}

fn set_blocked(pool: &Scheduler, seat: usize, blocked: bool) {
    let heartbeat = &pool.remotes.place(seat).own.heartbeat;
    let status = match (heartbeat.status(), blocked) {
        (Status::Working, true) => Status::Idle,
        (Status::Idle, false) => Status::Working,
        (Status::Standby, true) => Status::OnCall,
        (Status::OnCall, false) => Status::Standby,
        _ => return,
    };
    heartbeat.set_status(status);
    if !blocked {
        heartbeat.begin_turn();
        // Pairs with the fence in `Alarm::prepare_to_park`.
        fence(SeqCst);
        pool.alarm.rouse(false);
    }
}
