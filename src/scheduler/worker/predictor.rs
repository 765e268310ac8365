//! Guesses whether a turn that has made a task ready is about to end.
//!
//! Only then is the next slot right. So a worker times how long turns go on after they have made a
//! task ready, and keeps the answer for each [`SpawnSite`] of tasks. A turn that lingers earns its
//! family *credit*, and while that lasts the family's turns share what they make ready.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::sync::now;
use crate::task::SpawnSite;

/// Each such time that a turn lingers earns one shared turn, since a wake costs about as much. So
/// the wakes that a wrong guess wastes cost no more than the lingering did.
pub(crate) const WAKE_COST: Duration = Duration::from_micros(3);

/// Bounds how long a family goes on sharing after it has stopped lingering.
const MAX_CREDIT: u8 = 8;

/// How many turns of a family with no credit are timed in each tick.
const SAMPLES_PER_TICK: u8 = 4;

/// Families share this many records, by a hash. Two that meet in one get each other's credit, so
/// there are several times as many as a program has busy families.
const RECORDS: usize = 256;

#[derive(Clone, Copy)]
struct Record {
    /// `None` until a turn has been timed.
    credit: Option<u8>,
    samples: u8,
}

/// What a worker is running.
#[derive(Clone, Copy)]
pub(crate) enum Turn {
    None,
    Task(SpawnSite),
    /// Something that is expected to linger.
    Other,
}

#[derive(Clone, Copy)]
pub(crate) struct Guess {
    /// Whether the turn will go on, if that is known.
    pub(crate) lingers: Option<bool>,
    to_time: Option<usize>,
}

pub(crate) struct LifoPredictor {
    records: [Cell<Record>; RECORDS],
    turn: Cell<Turn>,
    /// The record of the turn that is being timed, and since when.
    timed: Cell<Option<(usize, Instant)>>,
}

impl Default for LifoPredictor {
    fn default() -> Self {
        let unknown = Record {
            credit: None,
            samples: SAMPLES_PER_TICK,
        };
        Self {
            records: std::array::from_fn(|_| Cell::new(unknown)),
            turn: Cell::new(Turn::None),
            timed: Cell::new(None),
        }
    }
}

impl LifoPredictor {
    #[inline(always)]
    pub(crate) fn begin(&self, turn: Turn) {
        self.turn.set(turn);
    }

    #[inline(always)]
    pub(crate) fn end(&self) {
        self.turn.set(Turn::None);
        if let Some((index, since)) = self.timed.get() {
            self.learn(index, since);
        }
    }

    /// Runs a part of a turn that does not end it, so that what it makes ready is shared.
    pub(crate) fn within<R>(&self, run: impl FnOnce() -> R) -> R {
        let outer = self.turn.replace(Turn::Other);
        let result = run();
        self.turn.set(outer);
        result
    }

    /// For a turn that is making a task ready.
    #[inline]
    pub(crate) fn guess(&self) -> Guess {
        let known = |lingers| Guess {
            lingers: Some(lingers),
            to_time: None,
        };
        let index = match self.turn.get() {
            Turn::None => return known(false),
            Turn::Other => return known(true),
            Turn::Task(family) => family.place(RECORDS),
        };
        let Record { credit, samples } = self.records[index].get();
        let is_due = credit.unwrap_or(0) | samples > 0 && self.timed.get().is_none();
        Guess {
            lingers: credit.map(|credit| credit > 0),
            to_time: is_due.then_some(index),
        }
    }

    /// Times the rest of the turn, if its record is due for that.
    #[inline]
    pub(crate) fn check(&self, guess: Guess) {
        if let Some(index) = guess.to_time {
            self.timed.set(Some((index, now())));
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
            credit: Some((credit.unwrap_or(0).saturating_sub(1) + earned).min(MAX_CREDIT)),
            samples: samples.saturating_sub(1),
        });
    }
}
