//! Work that a pool without bounds would spend many threads or much memory on.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use skua::{Handle, Priority, par, time};

use crate::bounds::Gauge;
use crate::interpreter::Call;
use crate::program::Strain;
use support::until;

/// How many items a crowd has.
const CROWD: usize = 32;

/// Together the jobs of a churn take far more memory than a small pool may keep.
const CHURNED_JOBS: usize = 2500;

/// Large, and yet small enough to live in the task's own cell.
const BALLAST: usize = 3500;

impl Call {
    pub fn strain(&self, strain: Strain) {
        match strain {
            Strain::Crowd => self.crowd(),
            Strain::Churn(priority) => self.churn(priority),
        }
    }

    fn crowd(&self) {
        let (bounds, in_flight) = (&self.run.bounds, Arc::new(Gauge::default()));
        // Each of these calls may be one that this loop is nested in, whose waiter helps.
        let helpers = bounds.blockers.now();
        bounds.blocking(|| {
            par::for_each(0..CROWD, |_| {
                let _item = in_flight.enter();
                bounds.blocking(|| skua::block_on(time::sleep(Duration::from_micros(500))));
            });
        });
        let (peak, workers) = (in_flight.peak(), bounds.workers);
        if peak > 4 * workers + helpers {
            let fault = format!("{peak} items were in flight on {workers} workers");
            self.run.ledger.fault(fault);
        }
    }

    fn churn(&self, priority: Priority) {
        if !self.run.may_churn.swap(false, Relaxed) {
            return;
        }
        let (bounds, handle) = (&self.run.bounds, Handle::current().with_priority(priority));
        let jobs = Vec::from_iter((0..CHURNED_JOBS).map(|_| {
            let ballast = [0_u8; BALLAST];
            handle.spawn_job(move || _ = black_box(ballast))
        }));
        bounds.blocking(|| jobs.into_iter().for_each(|job| _ = job.wait()));
        // This holds its worker, which may be the only one.
        until(|| bounds.memory_follows_the_work() || self.run.is_stopping());
    }
}
