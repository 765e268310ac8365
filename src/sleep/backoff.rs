//! How long a thread with nothing to do keeps looking before it sleeps.
//!
//! It spins. Beside a busy neighbour a yield gives away a whole time slice, so only a thread that
//! asks for it yields, and only while that has proved harmless.

use std::cell::Cell;
use std::hint::spin_loop;
use std::time::{Duration, Instant};

use crate::sync::{MODEL, now, thread};

/// A little longer than a sleep and a wake take, so that a thread loses at most about half by
/// either choice, and two threads that answer each other find their way back to spinning.
const SPIN: Duration = Duration::from_micros(30);

/// A spin is this many spells, with a complaint after each but the last.
const INTERVALS: u8 = 5;

/// Pauses between two looks, so that looking does not steal the poster's cache lines.
const PAUSES: u32 = 8;

/// The most waits in a row with no spin. It cuts the cost of spinning in vain to half a
/// microsecond a state.
const MAX_PENALTY: u8 = 63;

/// A yield that takes longer than this has gone to a thread that does not block.
const LOST_SLICE: Duration = Duration::from_millis(1);

/// After such a yield there is none for this many times as long, which bounds what a busy neighbour
/// can take to half a percent.
const HOLD_OFF: u32 = 200;

#[derive(Clone, Copy, Default)]
enum SpinState {
    #[default]
    NotBegun,
    /// When this spell of the spin ends, and how many follow it.
    Spinning(Instant, u8),
    Spent,
}

/// Spins while that pays. After each spin in vain it skips twice as many as before.
#[derive(Default)]
pub(crate) struct SpinBackoff {
    state: Cell<SpinState>,
    penalty: Cell<u8>,
    skips: Cell<u8>,
    /// From when it may yield, if at all.
    yields_from: Cell<Option<Instant>>,
}

impl SpinBackoff {
    /// Lets a moment pass, or returns false if it is time to sleep. Calls `ask_for_work` a few times in
    /// each spin.
    pub(crate) fn pause(&self, ask_for_work: impl FnOnce()) -> bool {
        self.pause_with(ask_for_work, thread::yield_now)
    }

    /// As `pause`, with the system call passed in so that a test can see it.
    #[inline]
    fn pause_with(&self, ask_for_work: impl FnOnce(), yield_now: impl FnOnce()) -> bool {
        match self.state.get() {
            _ if MODEL => return false,
            SpinState::Spent => return false,
            SpinState::NotBegun if self.skips.get() > 0 => {
                self.skips.set(self.skips.get() - 1);
                self.state.set(SpinState::Spent);
            }
            SpinState::NotBegun => self.begin_interval(INTERVALS - 1),
            SpinState::Spinning(end, _) if now() < end => self.let_a_moment_pass(yield_now),
            SpinState::Spinning(_, 0) => {
                self.penalty
                    .set((2 * self.penalty.get() + 1).min(MAX_PENALTY));
                self.skips.set(self.penalty.get() - 1);
                self.state.set(SpinState::Spent);
            }
            SpinState::Spinning(_, left) => {
                ask_for_work();
                self.begin_interval(left - 1);
            }
        }
        true
    }

    /// Ends a state, since there is something to do.
    #[inline]
    pub(crate) fn renew(&self) {
        if let SpinState::Spinning(..) = self.state.take() {
            self.penalty.set(0);
        }
    }

    /// For a thread whose work comes from other programs, which may be waiting for its core.
    pub(crate) fn yield_while_harmless(&self) {
        self.yields_from.set(Some(now()));
    }

    fn let_a_moment_pass(&self, yield_now: impl FnOnce()) {
        let start = self.yields_from.get().map(|from| (from, now()));
        match start {
            Some((from, start)) if start >= from => {
                yield_now();
                let took = now() - start;
                if took > LOST_SLICE {
                    self.yields_from.set(Some(start + took * HOLD_OFF));
                }
            }
            _ => (0..PAUSES).for_each(|_| spin_loop()),
        }
    }

    fn begin_interval(&self, left: u8) {
        self.state.set(SpinState::Spinning(
            now() + SPIN / u32::from(INTERVALS),
            left,
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sync::staging::Clock;

    const MICROSECOND: Duration = Duration::from_micros(1);

    /// Waits in vain. Returns how long the thread spun, and how often it asked for work.
    fn wait_in_vain(backoff: &SpinBackoff) -> (Duration, usize) {
        let (mut spun, mut asked) = (Duration::ZERO, 0);
        while backoff.pause(|| asked += 1) {
            if let SpinState::Spinning(..) = backoff.state.get() {
                Clock::advance(MICROSECOND);
                spun += MICROSECOND;
            }
        }
        backoff.renew();
        (spun, asked)
    }

    /// How many waits go by without a spin, before one spins in vain.
    fn skips(backoff: &SpinBackoff) -> usize {
        (0..1000)
            .take_while(|_| wait_in_vain(backoff).0.is_zero())
            .count()
    }

    #[test]
    fn a_thread_spins_for_30_microseconds_and_asks_for_work_four_times() {
        let _clock = Clock::stop();
        assert_eq!(wait_in_vain(&SpinBackoff::default()), (30 * MICROSECOND, 4));
    }

    #[test]
    fn each_spin_in_vain_skips_more_spins_up_to_a_limit() {
        let (_clock, backoff) = (Clock::stop(), SpinBackoff::default());
        assert_eq!(
            [(); 8].map(|()| skips(&backoff)),
            [0, 0, 2, 6, 14, 30, 62, 62]
        );
    }

    #[test]
    fn a_spin_that_finds_work_ends_the_skipping() {
        let (_clock, backoff) = (Clock::stop(), SpinBackoff::default());
        assert_eq!([(); 2].map(|()| skips(&backoff)), [0, 0]);
        // Two waits are skipped, and the third finds work while it spins.
        for _ in 0..3 {
            backoff.pause(|| ());
            backoff.renew();
        }
        assert_eq!([(); 3].map(|()| skips(&backoff)), [0, 0, 2]);
    }

    #[test]
    fn a_thread_yields_only_if_told_to_and_not_for_a_while_after_a_slow_yield() {
        let (_clock, backoff) = (Clock::stop(), SpinBackoff::default());
        let yields = |takes: Duration| {
            let mut has_yielded = false;
            backoff.renew();
            backoff.pause(|| ());
            backoff.pause_with(
                || (),
                || {
                    has_yielded = true;
                    Clock::advance(takes);
                },
            );
            has_yielded
        };
        assert!(!yields(MICROSECOND));
        backoff.yield_while_harmless();
        assert!(yields(MICROSECOND));
        assert!(yields(Duration::from_millis(2)));
        Clock::advance(Duration::from_millis(397));
        assert!(!yields(MICROSECOND));
        Clock::advance(Duration::from_millis(1));
        assert!(yields(MICROSECOND));
    }
}
