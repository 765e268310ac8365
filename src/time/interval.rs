//! Ticks at a fixed period, and what follows when one is late.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use futures::Stream;

use super::sleep::{Sleep, saturating_add, sleep, sleep_until};

/// How late a tick may be taken before [`MissedTickBehavior::Delay`] moves the grid. Every tick is
/// a little late, which must not add up to a drift. The value is tokio's.
const TOLERANCE: Duration = Duration::from_millis(5);

/// Ticks at once, and then every `period`.
///
/// The ticks lie on a grid that starts at this call, so they do not drift. After a delay the tick
/// that was due comes at once, and those missed behind it are skipped. [`MissedTickBehavior`]
/// has the other choices.
///
/// # Panics
/// If `period` is zero.
///
/// ```
/// use std::time::Duration;
///
/// skua::block_on(async {
///     let period = Duration::from_millis(1);
///     let mut ticks = skua::time::interval(period);
///     let first = ticks.tick().await;
///     assert!(ticks.tick().await >= first + period);
/// });
/// ```
#[track_caller]
pub fn interval(period: Duration) -> Interval {
    starting_with(sleep(Duration::ZERO), period)
}

/// As [`interval`], with the first tick at `start`, which may have passed.
///
/// # Panics
/// If `period` is zero.
///
/// ```
/// use std::time::{Duration, Instant};
///
/// let period = Duration::from_millis(1);
/// let start = Instant::now() + period;
/// let mut ticks = skua::time::interval_at(start, period);
/// assert_eq!(skua::block_on(ticks.tick()), start);
/// ```
#[track_caller]
pub fn interval_at(start: Instant, period: Duration) -> Interval {
    starting_with(sleep_until(start), period)
}

#[track_caller]
fn starting_with(first_tick: Sleep, period: Duration) -> Interval {
    assert!(
        !period.is_zero(),
        "the period of an interval is zero; pass a longer one, or loop on `yield_now`"
    );
    Interval {
        period,
        missed_tick_behavior: MissedTickBehavior::default(),
        sleep: Box::pin(first_tick),
    }
}

/// When an [`Interval`] ticks next, after a tick that was taken late.
///
/// The late tick itself comes at once. With a period of 10 ms, and the tick for 10 taken at 34:
///
/// | Behavior | The next ticks are due at |
/// |---|---|
/// | `Burst` | 20, 30, 40, 50 |
/// | `Delay` | 44, 54, 64, 74 |
/// | `Skip` | 40, 50, 60, 70 |
///
/// The default is `Skip`, where tokio's is `Burst`. See
/// [`Interval::set_missed_tick_behavior`] for an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum MissedTickBehavior {
    /// Keeps the grid and every tick on it. Those that were missed come at once.
    Burst,
    /// Starts a new grid, with the next tick a whole period away. A tick that is late by less than
    /// both 5 ms and the period keeps the old grid.
    Delay,
    /// Keeps the grid, and drops the ticks that were missed.
    #[default]
    Skip,
}

impl MissedTickBehavior {
    /// When the tick is due that follows one due at `due` and taken at `now`.
    fn next_tick(self, due: Instant, now: Instant, period: Duration) -> Instant {
        let late = now.duration_since(due);
        match self {
            Self::Delay if late >= TOLERANCE.min(period) => saturating_add(now, period),
            Self::Skip if late >= period => {
                // The phase is at most the delay, and 64 bits of nanoseconds hold five centuries.
                let phase = (late.as_nanos() % period.as_nanos()) as u64;
                saturating_add(now, period - Duration::from_nanos(phase))
            }
            _ => saturating_add(due, period),
        }
    }
}

/// The ticks of [`interval`] or [`interval_at`], as an endless [`Stream`] or one at a time.
#[derive(Debug)]
#[must_use = "an interval does nothing unless it is polled"]
pub struct Interval {
    period: Duration,
    missed_tick_behavior: MissedTickBehavior,
    sleep: Pin<Box<Sleep>>,
}

impl Interval {
    /// Waits for the next tick, and returns the time at which it was due. If the future is
    /// dropped first, no tick is lost. See [`interval`] for an example.
    pub async fn tick(&mut self) -> Instant {
        poll_fn(|cx| self.poll_tick(cx)).await
    }

    /// The time between ticks.
    ///
    /// ```
    /// let period = std::time::Duration::from_secs(1);
    /// assert_eq!(skua::time::interval(period).period(), period);
    /// ```
    pub fn period(&self) -> Duration {
        self.period
    }

    /// Starts a new grid, with the next tick a whole period from now. Ticks that were due are
    /// dropped.
    ///
    /// ```
    /// use std::time::{Duration, Instant};
    ///
    /// let start = Instant::now();
    /// let mut ticks = skua::time::interval(Duration::from_millis(1));
    /// ticks.reset();
    /// assert!(skua::block_on(ticks.tick()) >= start + ticks.period());
    /// ```
    pub fn reset(&mut self) {
        self.reset_at(saturating_add(self.sleep.now(), self.period));
    }

    /// Starts a new grid, with the next tick at `deadline`. Ticks that were due are dropped. A
    /// deadline in the past makes a late tick, to which the [`MissedTickBehavior`] applies.
    ///
    /// ```
    /// use std::time::{Duration, Instant};
    ///
    /// let mut ticks = skua::time::interval(Duration::from_secs(60));
    /// let soon = Instant::now() + Duration::from_millis(1);
    /// ticks.reset_at(soon);
    /// assert_eq!(skua::block_on(ticks.tick()), soon);
    /// ```
    pub fn reset_at(&mut self, deadline: Instant) {
        self.sleep.as_mut().reset(deadline);
    }

    /// Sets what follows a tick that is taken late.
    ///
    /// ```
    /// use std::time::Duration;
    /// use skua::time::{MissedTickBehavior, interval};
    ///
    /// let mut ticks = interval(Duration::from_millis(1));
    /// ticks.set_missed_tick_behavior(MissedTickBehavior::Burst);
    /// std::thread::sleep(Duration::from_millis(10));
    /// let first = skua::block_on(ticks.tick());
    /// assert_eq!(skua::block_on(ticks.tick()), first + ticks.period());
    /// ```
    pub fn set_missed_tick_behavior(&mut self, behavior: MissedTickBehavior) {
        self.missed_tick_behavior = behavior;
    }

    fn poll_tick(&mut self, cx: &mut Context<'_>) -> Poll<Instant> {
        ready!(self.sleep.as_mut().poll(cx));
        let (due, now) = (self.sleep.deadline(), self.sleep.now());
        self.reset_at(self.missed_tick_behavior.next_tick(due, now, self.period));
        Poll::Ready(due)
    }
}

impl Stream for Interval {
    type Item = Instant;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Instant>> {
        self.poll_tick(cx).map(Some)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (usize::MAX, None)
    }
}

#[cfg(test)]
mod tests {
    use super::MissedTickBehavior::{Burst, Delay, Skip};
    use super::*;

    #[test]
    fn the_next_tick_follows_from_how_late_the_last_was() {
        let (due, ms) = (Instant::now(), Duration::from_millis);
        for (period, late, expected) in [
            (10, 0, [10, 10, 10]),
            (10, 4, [10, 10, 10]),
            (10, 6, [10, 16, 10]),
            (10, 10, [10, 20, 20]),
            (10, 24, [10, 34, 30]),
            (2, 1, [2, 2, 2]),
            (2, 3, [2, 5, 4]),
        ] {
            let next = [Burst, Delay, Skip].map(|it| it.next_tick(due, due + ms(late), ms(period)));
            assert_eq!(
                next.map(|next| next - due),
                expected.map(ms),
                "{late} ms late"
            );
        }
    }
}
