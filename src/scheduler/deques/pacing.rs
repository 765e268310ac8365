//! Two rules for subtasks that are too small to be worth sharing.
//!
//! Sharing a subtask has a price, for the thread that pushes it and for the one that steals it. Where
//! subtasks are tiny, that price is most of their time, so both sides do it less often.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::os::HAS_THREADS;
use crate::scheduler::shared::{DequeCounts, Scheduler};
use crate::scheduler::tuning::{
    ENOUGH_ON_OFFER, MANY_JOINS, MAX_STEAL_PAUSE, OFFERS_AFTER_HARM, TINY_HALF, TINY_JOB,
};
use crate::sync::now;

/// Decides when a thread keeps its halves: when its joins call both closures, and push nothing.
///
/// A push and a pop cost several times as much as two calls. Thieves take the oldest halves, which are
/// the largest, so in a fine recursion those that follow would be taken back anyway. But a half that
/// was kept cannot be shared later, even if it turns out long. So a thread that finds that others went
/// without work meanwhile stops keeping halves for a while.
#[derive(Default)]
pub(super) struct KeepRule {
    /// How many halves it has offered in `tick`.
    joins: Cell<u32>,
    tick: Cell<usize>,
    /// The pool's count of signals when it began to keep halves, if it has offered none since.
    kept_at: Cell<Option<usize>>,
}

impl KeepRule {
    /// Notes that a half was offered, which made `on_offer`. Returns whether to keep the next ones.
    #[inline]
    pub(super) fn note_offer(
        &self,
        pool: &Scheduler,
        counts: &DequeCounts,
        on_offer: usize,
    ) -> bool {
        // An idle thread signals every few microseconds. One signal alone may be the monitor's tick.
        let has_harmed = |kept_at| pool.signals().wrapping_sub(kept_at) > 1;
        if self.kept_at.take().is_some_and(has_harmed) {
            let until = counts.moves.get() + OFFERS_AFTER_HARM;
            counts.offers_until.store(until, Relaxed);
        }
        let tick = pool.ticks();
        let is_same_tick = self.tick.replace(tick) == tick;
        let joins = if is_same_tick { self.joins.get() } else { 0 };
        self.joins.set(joins.saturating_add(1));

        let keeps = joins >= MANY_JOINS
            && on_offer >= ENOUGH_ON_OFFER
            && counts.moves.get() >= counts.offers_until.load(Relaxed);
        if keeps {
            self.kept_at.set(Some(pool.signals()));
        }
        keeps
    }
}

/// Makes a thief pause after a tiny subtask, twice as long each time.
///
/// A steal costs its victim several cache misses. A thief that took tiny subtasks as fast as it could
/// would slow the victim down by more than it helped.
#[derive(Default)]
pub(super) struct StealBackoff {
    pause: Cell<Duration>,
    last_steal: Cell<LastSteal>,
}

#[derive(Clone, Copy, Default)]
enum LastSteal {
    /// It was so long ago that no search needs to read the clock.
    #[default]
    Forgotten,
    /// It was at this time, and the thief has not been back since. The subtask is tiny if it takes less
    /// than this long.
    Running(Instant, Duration),
    /// Its subtask was tiny, so the thief pauses until this time.
    PausedUntil(Instant),
}

impl StealBackoff {
    pub(super) fn note_steal(&self, is_half: bool) {
        // A lone thread only takes its own scopes' tickets, and has no clock.
        if HAS_THREADS {
            let tiny = if is_half { TINY_HALF } else { TINY_JOB };
            self.last_steal.set(LastSteal::Running(now(), tiny));
        }
    }

    pub(super) fn is_paused(&self) -> bool {
        let (now, until) = match self.last_steal.get() {
            LastSteal::Forgotten => return false,
            LastSteal::PausedUntil(until) => (now(), until),
            LastSteal::Running(since, tiny) => {
                let now = now();
                self.pause.set(match now - since < tiny {
                    true => (2 * self.pause.get()).clamp(TINY_JOB, MAX_STEAL_PAUSE),
                    false => Duration::ZERO,
                });
                (now, since + self.pause.get())
            }
        };
        self.last_steal.set(match now < until {
            true => LastSteal::PausedUntil(until),
            false => LastSteal::Forgotten,
        });
        now < until
    }
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use super::*;
    use crate::sync::staging::Clock;

    #[test]
    fn tiny_subtasks_lengthen_the_pause_and_a_larger_one_ends_it() {
        let (_clock, backoff) = (Clock::stop(), StealBackoff::default());
        let pause_after = |subtask: Duration| {
            backoff.note_steal(false);
            Clock::advance(subtask);
            let start = now();
            while backoff.is_paused() {
                Clock::advance(TINY_JOB / 4);
            }
            now() - start
        };
        let pauses = [(); 9].map(|()| pause_after(Duration::ZERO));
        assert_eq!(pauses[..3], [1, 2, 4].map(|times| times * TINY_JOB));
        assert_eq!(pauses[8], MAX_STEAL_PAUSE);
        assert_eq!(pause_after(TINY_JOB), Duration::ZERO);
        assert_eq!(pause_after(Duration::ZERO), TINY_JOB);
    }

    #[test]
    fn a_half_counts_as_tiny_for_longer_than_a_scoped_job_does() {
        let _clock = Clock::stop();
        let pause_after_many = |is_half| {
            let backoff = StealBackoff::default();
            let steal = |_| {
                backoff.note_steal(is_half);
                Clock::advance(2 * TINY_JOB);
                backoff.is_paused()
            };
            (0..4).map(steal).fold(false, |_, is_paused| is_paused)
        };
        assert_eq!([true, false].map(pause_after_many), [true, false]);
    }
}
