//! How often one thread does the things around a fork that cost other threads something.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::sync::now;

/// How many joins make a run. Its second half is timed.
const LONG_RUN: u32 = 32;

/// A run is dense if that half took no longer than this. Where joins are sparser, keeping halves
/// would save nothing.
const DENSE: Duration = Duration::from_micros(4);

/// Tells whether a thread is in a long run of joins with little work between them.
#[derive(Default)]
pub(crate) struct JoinRun {
    joins: Cell<u32>,
    /// Each tick starts a new run, since a program's phases differ.
    tick: Cell<usize>,
    timed_at: Cell<Option<Instant>>,
}

impl JoinRun {
    /// Counts a join, and returns whether the run is long and dense.
    #[inline]
    pub(crate) fn extend(&self, tick: usize) -> bool {
        let joins = match self.joins.get() {
            _ if self.tick.replace(tick) != tick => 0,
            LONG_RUN => return true,
            joins if joins == LONG_RUN / 2 || joins == LONG_RUN - 1 => self.time(joins),
            joins => joins + 1,
        };
        self.joins.set(joins);
        false
    }

    #[cold]
    fn time(&self, joins: u32) -> u32 {
        let now = now();
        match self.timed_at.replace(Some(now)) {
            Some(then) if joins == LONG_RUN - 1 && now - then > DENSE => 0,
            _ => joins + 1,
        }
    }
}

/// Keeps the times that something is done apart. It reads the clock only shortly after one.
pub(crate) struct Spacing {
    gap: Duration,
    last: Cell<Option<Instant>>,
}

impl Spacing {
    pub(crate) fn new(gap: Duration) -> Self {
        Self {
            gap,
            last: Cell::new(None),
        }
    }

    pub(crate) fn is_too_soon(&self) -> bool {
        let recent = self.last.get().filter(|&then| now() - then < self.gap);
        self.last.set(recent);
        recent.is_some()
    }

    pub(crate) fn record(&self) {
        self.last.set(Some(now()));
    }
}
