//! How long a thread with nothing to do keeps looking for work before it sleeps.
//!
//! Sleeping and being woken costs system calls on two threads and tens of microseconds, so it pays
//! to spin if work is about to come. If work comes only rarely, every spin is wasted CPU time. So a
//! thread spins for a fixed time, and after spins that found nothing it skips more and more of
//! them. One spin that finds work ends the skipping.
//!
//! A spinning thread does not normally yield to the OS, because a busy thread on the same core
//! would then keep it for a whole time slice. The exception is a worker of a pool with I/O: the
//! program that is to send it data may need that very core. Such a thread yields once the first
//! microseconds of its spin are over, and stops doing so for a while if a yield turns out slow.

use std::cell::Cell;
use std::hint::spin_loop;
use std::time::{Duration, Instant};

use crate::sync::{MODEL, now, thread};

/// How long one spin lasts: a little longer than a sleep and a wake take. A spin that finds nothing
/// then at most doubles the cost of the wait. And if two threads answer each other, one is still
/// spinning when the other has woken and replied, so they find their way back to spinning.
const SPIN: Duration = Duration::from_micros(30);

/// A spin is divided into this many equal intervals. Between them, the idle thread asks busy ones
/// to share their work.
const INTERVALS: u8 = 5;

/// How many intervals follow the first.
const AFTER_FIRST: u8 = INTERVALS - 1;

/// How many pause instructions lie between two looks at the queues. Each look takes cache lines
/// away from the threads that are filling them.
const PAUSES: u32 = 8;

/// At the worst, one wait in this many has a spin. That cuts the cost of spinning in vain to half a
/// microsecond for each wait.
const MAX_PENALTY: u8 = 63;

/// A yield that takes longer than this has given the core to a thread that computes, for a whole
/// time slice.
const LOST_SLICE: Duration = Duration::from_millis(1);

/// After such a yield, the thread does not yield for this many times as long as it took. It thus
/// loses at most half a percent of its time to a busy thread on its core.
const HOLD_OFF: u32 = 200;

/// How far the current wait for work has got.
#[derive(Clone, Copy, Default)]
enum SpinState {
    #[default]
    NotBegun,
    /// When the current interval ends, and how many follow it.
    Spinning(Instant, u8),
    /// The spin is over or was skipped, so the thread should sleep.
    Spent,
}

/// One thread's state. The thread calls `pause` after each look that found nothing, and `renew`
/// when it has found work.
#[derive(Default)]
pub(crate) struct SpinBackoff {
    state: Cell<SpinState>,
    /// After the last spin in vain, one wait in this many has a spin. It goes 1, 3, 7 and so on.
    penalty: Cell<u8>,
    /// How many more waits go without a spin.
    skips: Cell<u8>,
    /// The time from which the thread may yield, or `None` if it never does.
    yields_from: Cell<Option<Instant>>,
    /// How long a spin lasts, if not for `SPIN`.
    length: Option<Duration>,
}

impl SpinBackoff {
    pub(crate) fn lasting(length: Duration) -> Self {
        Self {
            length: Some(length),
            ..Self::default()
        }
    }

    /// One whole wait: spins until `is_over` or until it is time to sleep, and returns the former.
    pub(crate) fn spin_until(&self, is_over: impl Fn() -> bool) -> bool {
        let found = loop {
            let found = is_over();
            if found || !self.pause(|| ()) {
                break found;
            }
        };
        self.renew();
        found
    }

    /// Lets a moment pass and returns true, or returns false if it is time to sleep. Calls
    /// `ask_for_work` between the intervals of a spin.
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
            SpinState::NotBegun => self.begin_interval(AFTER_FIRST),
            // Work from a thread on another core mostly comes in the first interval.
            SpinState::Spinning(end, AFTER_FIRST) if now() < end => pause_briefly(),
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

    /// Ends the current wait, because the thread has found work.
    #[inline]
    pub(crate) fn renew(&self) {
        if let SpinState::Spinning(..) = self.state.take() {
            self.penalty.set(0);
        }
    }

    /// Makes the thread yield to the OS while it spins. This is for a thread whose work comes from
    /// other programs, which may be waiting for its core.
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
            _ => pause_briefly(),
        }
    }

    fn begin_interval(&self, left: u8) {
        self.state.set(SpinState::Spinning(
            now() + self.length.unwrap_or(SPIN) / u32::from(INTERVALS),
            left,
        ));
    }
}

fn pause_briefly() {
    (0..PAUSES).for_each(|_| spin_loop());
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
            backoff.pause_with(|| (), || panic!("it yields in the first interval"));
            Clock::advance(SPIN / u32::from(INTERVALS));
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
