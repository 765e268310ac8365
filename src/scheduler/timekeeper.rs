//! The thread that moves a paused clock, whenever its pool is [quiescent](crate::sleep::Holds).
//!
//! By itself that is simple: it waits for a lull, sets the clock to the first deadline, and fires.
//!
//! tokio does not tell when its next timer is due. But its paused clock jumps there by itself,
//! whenever its driver would block with no task ready. So in a paused pool no worker drives the
//! runtime. This thread does, and decides in the hook that tokio calls before it blocks:
//!
//! - If the pool is busy, it wakes the future of its own `block_on`. tokio then polls for I/O and
//!   comes round again, and leaves its clock alone.
//! - It does the same the first time that it sees a lull. The threads that have just gone to sleep
//!   may have woken tasks of tokio's, or written to a socket that another task is reading.
//! - If it comes back to the same lull, then neither skua nor tokio has anything to run. It freezes
//!   the pool and lets tokio jump, though no further than skua's first deadline. With no timer of
//!   either kind tokio blocks, until there is I/O or a hold is taken.
//!
//! The thread outlives the pool's others, since a shutdown waits for closures that may sleep.

use std::cell::Cell;
use std::io;
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use super::io::TokioClock;
use super::paused_clock::PausedClock;
use super::shared::Scheduler;
use super::{current, drive};
use crate::sleep::Lull;
use crate::unwind::contain;

/// How long it waits for a lull before it looks at other things: at tokio's tasks and sockets, which
/// a running job may be waiting for, and at whether the pool has ended.
const PATIENCE: Duration = Duration::from_millis(1);

thread_local! {
    /// The lull that the last call of the hook saw.
    static LAST_LULL: Cell<Option<Lull>> = const { Cell::new(None) };
}

/// Joins the clock of a new pool to that of its runtime, if it has one.
pub(super) fn adopt_runtime(pool: &Scheduler) -> io::Result<()> {
    if let Some((clock, io)) = pool.clock.as_ref().zip(pool.io()) {
        let message = "`start_paused` cannot pause the runtime that `around_thread` has entered; \
                       leave that out, or set `tokio(false)`";
        let runtime = io.runtime();
        let runtime =
            runtime.ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, message))?;
        clock.follow(TokioClock::of(runtime));
    }
    Ok(())
}

/// The life of the thread.
pub(super) fn keep_time(pool: &Arc<Scheduler>, clock: &PausedClock) {
    current::enter(pool, || {
        if let Some((tokio, runtime)) = clock.tokio().zip(pool.io().and_then(|io| io.runtime())) {
            while !tokio.is_dismissed() {
                // A waker that panics in there must not end the thread.
                contain(|| drive::as_driver(|| tokio.drive(runtime)));
                clock.holds.thaw();
            }
            clock.follow(None);
        }
        keep_time_alone(pool, clock);
    });
    clock.stop();
}

fn keep_time_alone(pool: &Scheduler, clock: &PausedClock) {
    // A lull in which there was no timer to jump to.
    let mut spent = None;
    while !pool.is_closing() || pool.threads.count() > 1 {
        // A shutdown wakes the monitor, which takes a hold. So it ends any lull that began before.
        let has_no_limit = spent.is_some() && !pool.is_closing();
        let limit = (!has_no_limit).then_some(PATIENCE);
        let Some(lull) = clock.holds.wait_for_lull(spent.take(), limit) else {
            continue;
        };
        match clock.timers.earliest() {
            Some(deadline) if clock.holds.try_freeze(lull, Waker::noop()) => {
                clock.move_to(deadline);
                clock.holds.thaw();
                clock.timers.fire(deadline);
            }
            Some(_) => {}
            None => spent = Some(lull),
        }
    }
}

/// The runtime calls this on the timekeeper, just before it blocks and just after.
pub(super) fn on_block(is_before: bool) {
    let Some(clock) = current::with_pool(|pool| pool?.clock.clone()) else {
        return;
    };
    if !is_before {
        clock.holds.thaw();
        clock.timers.fire(clock.now());
    } else if let Some(tokio) = clock.tokio() {
        before_block(&clock, &tokio);
    }
}

fn before_block(clock: &PausedClock, tokio: &TokioClock) {
    let lull = clock.holds.wait_for_lull(None, Some(PATIENCE));
    let is_settled = LAST_LULL.replace(lull) == lull;
    let (driver, deadline) = (tokio.driver(), clock.timers.earliest());
    let step = lull.and_then(|_| tokio.limit_jump(deadline));
    if !lull.is_some_and(|lull| is_settled && clock.holds.try_freeze(lull, &driver)) {
        driver.wake();
    } else if let Some(step) = step {
        tokio.advance(step);
        driver.wake();
    }
}
