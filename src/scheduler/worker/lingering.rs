//! Guesses whether a poll that has made a task ready is about to return.
//!
//! Only then is the next slot right. So a worker times how long polls go on after they have made a
//! task ready, and keeps the answer for each line that spawns futures. A poll that lingers earns
//! its line *credit*, and while that lasts the line's polls share what they make ready.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::sync::now;

/// Each such time that a poll lingers earns one shared poll, since a wake costs about as much. So
/// the wakes that a wrong guess wastes cost no more than the lingering did.
pub(crate) const WAKE_COST: Duration = Duration::from_micros(3);

/// Bounds how long a line goes on sharing after it has stopped lingering.
const MAX_CREDIT: u8 = 8;

/// How many polls of a line with no credit are timed in each tick.
const SAMPLES_PER_TICK: u8 = 4;

/// Lines share this many records, by a hash.
const RECORDS: usize = 32;

#[derive(Clone, Copy)]
struct Record {
    credit: u8,
    samples: u8,
}

pub(crate) struct Lingering {
    records: [Cell<Record>; RECORDS],
    /// The record of the poll that is being timed, and since when.
    timed: Cell<Option<(usize, Instant)>>,
}

impl Default for Lingering {
    fn default() -> Self {
        // A needless wake costs microseconds, and a task that is trapped a millisecond.
        let unknown = Record {
            credit: 1,
            samples: SAMPLES_PER_TICK,
        };
        Self {
            records: std::array::from_fn(|_| Cell::new(unknown)),
            timed: Cell::new(None),
        }
    }
}

impl Lingering {
    /// For a poll from `site` that has made a task ready: calls `queue` with whether to share it.
    #[inline]
    pub(crate) fn guess(&self, site: usize, queue: impl FnOnce(bool)) {
        let index = (site as u32).wrapping_mul(0x9e37_79b9) as usize >> (32 - RECORDS.ilog2());
        let record = self.records[index].get();
        queue(record.credit > 0);
        if record.credit | record.samples > 0 && self.timed.get().is_none() {
            // After the wake, whose own cost is no lingering.
            self.timed.set(Some((index, now())));
        }
    }

    #[inline]
    pub(crate) fn end_poll(&self) {
        if let Some((index, since)) = self.timed.get() {
            self.learn(index, since);
        }
    }

    pub(crate) fn on_tick(&self) {
        for record in &self.records {
            let samples = SAMPLES_PER_TICK;
            record.set(Record {
                samples,
                ..record.get()
            });
        }
    }

    #[cold]
    fn learn(&self, index: usize, since: Instant) {
        self.timed.set(None);
        let lingered = (now() - since).min(WAKE_COST * u32::from(MAX_CREDIT));
        let earned = (lingered.subsec_nanos() / WAKE_COST.subsec_nanos()) as u8;
        let Record { credit, samples } = self.records[index].get();
        self.records[index].set(Record {
            credit: (credit.saturating_sub(1) + earned).min(MAX_CREDIT),
            samples: samples.saturating_sub(1),
        });
    }
}
