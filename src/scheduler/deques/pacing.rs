//! How often one thread does the things around a fork that cost other threads something.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::sync::{MODEL, now};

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

/// The least time from one steal to a thread's next. A steal costs its victim several cache
/// misses, so taking forks that are shorter than this as fast as they end only slows both down.
const LEAST_GAP: Duration = Duration::from_micros(if MODEL { 0 } else { 2 });

/// Each such short fork doubles the gap, up to this. It is less than a spin, so that a thread does
/// not fall asleep in it and have to be woken.
const MAX_GAP: Duration = Duration::from_micros(24);

/// Keeps a thread's steals apart. It reads the clock only shortly after one.
#[derive(Default)]
pub(crate) struct Spacing {
    gap: Cell<Duration>,
    /// When the last steal was, and whether the gap has been fitted to its fork.
    last: Cell<Option<(Instant, bool)>>,
}

impl Spacing {
    pub(crate) fn is_too_soon(&self) -> bool {
        let Some((then, fitted)) = self.last.get() else {
            return false;
        };
        let elapsed = now() - then;
        if !fitted {
            self.gap.set(gap_after(self.gap.get(), elapsed));
        }
        let too_soon = elapsed < self.gap.get();
        self.last.set(too_soon.then_some((then, true)));
        too_soon
    }

    pub(crate) fn record(&self) {
        self.last.set(Some((now(), false)));
    }
}

fn gap_after(gap: Duration, fork: Duration) -> Duration {
    match fork < LEAST_GAP {
        true => (2 * gap).clamp(LEAST_GAP, MAX_GAP),
        false => Duration::ZERO,
    }
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use super::*;

    #[test]
    fn short_forks_widen_the_gap_and_a_long_one_closes_it() {
        let mut gap = Duration::ZERO;
        let gaps = [1, 1, 1, 1, 1, 1, 2, 1].map(|micros| {
            gap = gap_after(gap, Duration::from_micros(micros));
            gap.as_micros()
        });
        assert_eq!(gaps, [2, 4, 8, 16, 24, 24, 0, 2]);
    }
}
