//! Predicts whether a task that has just been made ready should go to the LIFO slot.
//!
//! That slot is the fastest hand-over there is: it wakes nobody, and the cache is warm. But it is only
//! right if the turn that fills it is about to end. If the turn goes on to compute, the task is
//! trapped there while other workers sleep. Waking a worker every time would avoid that, and would
//! make a ping-pong several times slower.
//!
//! Turns of the same code tend to behave alike. So a worker times how long turns go on after they
//! have made a task ready, and keeps the result for each [`SpawnSite`]. Each [`WAKE_COST`] of that time
//! saves up one wake for the site. While it has any, its turns share the tasks that they make ready,
//! and each such turn uses one up.

use std::cell::Cell;
use std::time::Instant;

use crate::scheduler::tuning::{MAX_SAVED_WAKES, SAMPLES_PER_TICK, WAKE_COST};
use crate::sync::now;
use crate::task::SpawnSite;

/// Spawn sites share this many records, by a hash. Two that meet in one get each other's wakes, so
/// there are several times as many as a program has busy sites.
const RECORDS: usize = 256;

#[derive(Clone, Copy)]
struct Record {
    /// `None` until a turn has been timed.
    saved_wakes: Option<u8>,
    /// How many more turns are timed in this tick, while no wakes are saved. Reading the clock in
    /// every turn would cost as much as the slot gains.
    samples: u8,
}

#[derive(Clone, Copy)]
pub(super) struct Prediction {
    /// Whether the turn will go on for long enough to be worth a wake, if that is known.
    pub(super) goes_on: Option<bool>,
    /// The record for which the rest of this turn should be timed.
    to_time: Option<usize>,
}

pub(super) struct LifoPredictor {
    records: [Cell<Record>; RECORDS],
    /// That of the task which is running. `None` between turns.
    site: Cell<Option<SpawnSite>>,
    /// The record of the turn that is being timed, and since when.
    timed: Cell<Option<(usize, Instant)>>,
}

impl Default for LifoPredictor {
    fn default() -> Self {
        let unknown = Record {
            saved_wakes: None,
            samples: SAMPLES_PER_TICK,
        };
        Self {
            records: std::array::from_fn(|_| Cell::new(unknown)),
            site: Cell::new(None),
            timed: Cell::new(None),
        }
    }
}

impl LifoPredictor {
    /// Runs a `turn` of a task from `site`, and learns from it. It must not unwind.
    #[inline(always)]
    pub(super) fn observe<R>(&self, site: SpawnSite, turn: impl FnOnce() -> R) -> R {
        self.site.set(Some(site));
        let result = turn();
        self.site.set(None);
        if let Some((index, since)) = self.timed.get() {
            self.learn(index, since);
        }
        result
    }

    /// For a turn that is making a task ready.
    #[inline]
    pub(super) fn predict(&self) -> Prediction {
        let Some(index) = self.site.get().map(|site| site.hash(RECORDS)) else {
            // The turn has ended, and this is the wake of whoever awaited its task.
            return Prediction {
                goes_on: Some(false),
                to_time: None,
            };
        };
        let record = self.records[index].get();
        let goes_on = record.saved_wakes.map(|wakes| wakes > 0);
        let is_due = (goes_on == Some(true) || record.samples > 0) && self.timed.get().is_none();
        Prediction {
            goes_on,
            to_time: is_due.then_some(index),
        }
    }

    /// Starts to time the rest of the turn, if its record is due for that.
    #[inline]
    pub(super) fn verify(&self, prediction: Prediction) {
        if let Some(index) = prediction.to_time {
            self.timed.set(Some((index, now())));
        }
    }

    pub(super) fn on_tick(&self) {
        for record in &self.records {
            record.set(Record {
                samples: SAMPLES_PER_TICK,
                ..record.get()
            });
        }
    }

    #[cold]
    fn learn(&self, index: usize, since: Instant) {
        self.timed.set(None);
        let went_on = (now() - since).min(WAKE_COST * u32::from(MAX_SAVED_WAKES));
        let earned = (went_on.subsec_nanos() / WAKE_COST.subsec_nanos()) as u8;
        let record = self.records[index].get();
        let left = record.saved_wakes.unwrap_or(0).saturating_sub(1);
        self.records[index].set(Record {
            saved_wakes: Some(left.saturating_add(earned).min(MAX_SAVED_WAKES)),
            samples: record.samples.saturating_sub(1),
        });
    }
}
