//! CPU work that keeps every core full while something else is measured.

use std::iter;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::Instant;

use super::cpu::burn;
use super::total;
use crate::suite::contenders::{Executor, Jobs};
use crate::suite::measure::nanos;
use crate::suite::settings;

/// The length of one unit of work.
const UNIT_MICROS: u64 = 5;

/// Makes a job 40 ms long.
const UNITS_PER_JOB: usize = 8_000;

/// What the pool can see of a job.
#[derive(Clone, Copy)]
pub enum Load {
    /// A tree of joins with a unit of work at each leaf.
    Joins,
    /// One closure that never calls into the pool.
    Opaque,
}

impl Load {
    /// Calls `measurement` while one line of jobs for each worker runs on `J`. Returns its result,
    /// and the wall time for each unit of work that was done meanwhile.
    pub fn during<J: Jobs, T>(self, measurement: impl FnOnce() -> T) -> (T, f64) {
        let stop = Arc::new(AtomicBool::new(false));
        let (tally, tallies) = mpsc::channel();
        let line = Line {
            work: Work {
                load: self,
                stop: Arc::clone(&stop),
            },
            tally,
        };

        let start = Instant::now();
        for line in iter::repeat_n(line, settings::workers()) {
            line.start_next::<J>();
        }
        let result = measurement();
        stop.store(true, Relaxed);
        let elapsed = start.elapsed();

        let units: usize = tallies.iter().sum();
        assert!(units > 0, "the load never ran");
        (result, nanos(elapsed) / units as f64)
    }

    /// Calls `measurement` while one future for each worker awaits one job after another, as the
    /// handlers of a server do. The pool then has a future to poll whenever a job ends.
    pub fn awaited_during<E: Executor, J: Jobs, T>(self, measurement: impl FnOnce() -> T) -> T {
        let stop = Arc::new(AtomicBool::new(false));
        let handler = |_| {
            let work = Work {
                load: self,
                stop: Arc::clone(&stop),
            };
            E::spawn(async move {
                let mut units = 0;
                while !work.stop.load(Relaxed) {
                    let work = work.clone();
                    units += J::offload(move || work.run::<J>()).await;
                }
                units
            })
        };
        let handlers = (0..settings::workers()).map(handler).collect();
        let result = measurement();
        stop.store(true, Relaxed);
        assert!(E::block_on(total(handlers)) > 0, "the load never ran");
        result
    }
}

/// A line of jobs, each of which starts the next. No future is involved, so the cores stay full
/// however late futures are polled.
#[derive(Clone)]
struct Line {
    work: Work,
    tally: mpsc::Sender<usize>,
}

impl Line {
    fn start_next<J: Jobs>(self) {
        J::start(move || {
            let units = self.work.run::<J>();
            self.tally
                .send(units)
                .expect("the tallies are read to their end");
            if !self.work.stop.load(Relaxed) {
                self.start_next::<J>();
            }
        });
    }
}

/// What one job does.
#[derive(Clone)]
struct Work {
    load: Load,
    stop: Arc<AtomicBool>,
}

impl Work {
    /// Returns how many units were done.
    fn run<J: Jobs>(&self) -> usize {
        match self.load {
            Load::Joins => J::enter(|cx| self.split::<J>(cx, UNITS_PER_JOB)),
            Load::Opaque => (0..UNITS_PER_JOB).map(|_| self.unit()).sum(),
        }
    }

    fn split<J: Jobs>(&self, cx: &mut J::Context<'_>, units: usize) -> usize {
        if units == 1 {
            return self.unit();
        }
        let half = units / 2;
        let (a, b) = J::join(
            cx,
            |cx| self.split::<J>(cx, half),
            |cx| self.split::<J>(cx, units - half),
        );
        a + b
    }

    /// Does one unit of work unless told to stop, and returns how many it did.
    fn unit(&self) -> usize {
        if self.stop.load(Relaxed) {
            return 0;
        }
        burn(UNIT_MICROS);
        1
    }
}
