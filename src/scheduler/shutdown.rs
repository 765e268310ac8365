//! How a pool stops.
//!
//! 1. `close` raises the flag. From then on a spawn is cancelled on the spot, and each thread
//!    stops at the end of its turn.
//! 2. The monitor sweeps: it cancels every queued task and every waiting future. It does so at
//!    once, since a running job may be waiting for one of them to be dropped, and again until the
//!    last worker has left, since a spawn may have raced the flag.
//! 3. It closes the lanes. A spawn that is later still cancels itself, and a wake finds its future
//!    gone already.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::current;
use super::state::Scheduler;
use crate::sync::Ordering::{Acquire, Release, SeqCst};
use crate::sync::{fence, now};
use crate::task::{Cause, Task};

/// The time between sweeps while a worker finishes a long job.
const SWEEP_INTERVAL: Duration = Duration::from_millis(10);

impl Scheduler {
    /// Starts the shutdown, and returns.
    pub(crate) fn close(&self) {
        // Release: pairs with the load in `is_closing`.
        self.notices.closing.store(true, Release);
        // Pairs with the fence before a worker's last look, and with that of a stand-in which
        // goes off duty.
        fence(SeqCst);
        self.wake(usize::MAX);
        self.alarm.parker.unpark();
    }

    /// Waits for the threads of a closed pool. Returns false if `deadline` comes first.
    pub(crate) fn join_threads(&self, deadline: Option<Instant>) -> bool {
        self.threads.join(deadline)
    }

    /// Steps 2 and 3.
    pub(super) fn wind_down(self: &Arc<Self>) {
        loop {
            // Acquire: pairs with the update by each worker as it leaves. Workers come first,
            // because they call stand-ins.
            let deserted = self.running_workers.load(Acquire) == 0
                && self.stand_ins.demand.staffing().on_duty == 0;
            self.sweep();
            if deserted {
                break;
            }
            self.alarm.parker.park(Some(now() + SWEEP_INTERVAL));
        }
        current::set_sweeping(self, || self.cancel_all(self.lanes.close()));
        // A standby may have moved tasks to a ring just as it stopped.
        self.sweep();
        for relief in [&self.standbys, &self.stand_ins] {
            while relief.crew.close().is_some() {}
        }
    }

    /// Cancels every task that is not running. Several threads may sweep at once, and each takes
    /// one task at a time, so that a destructor which blocks hides no other task.
    pub(super) fn sweep(self: &Arc<Self>) {
        self.deadlines.close();
        current::set_sweeping(self, || {
            self.cancel_all(std::iter::from_fn(|| self.blocking.close()));
            self.cancel_all(self.seats.iter().flat_map(|seat| seat.drain(usize::MAX)));
            self.cancel_all(std::iter::from_fn(|| self.lanes.pop_any()));
            for home in &self.homes {
                while let Some(runner) = home.claim_for_shutdown() {
                    self.finish_unseated(runner.cancel(Cause::Shutdown));
                }
            }
        });
    }

    pub(super) fn cancel_all(&self, tasks: impl Iterator<Item = Task>) {
        tasks.for_each(|task| self.cancel(task, Cause::Shutdown));
    }
}
