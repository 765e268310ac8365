//! Ticks on a fixed grid.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use futures::Stream;

use super::sleep::{Sleep, saturating_add, sleep_until};
use crate::sync::now;

/// Ticks at once, and then every `period`.
///
/// The ticks lie on a grid that starts at this call, so they do not drift. After a delay the tick
/// that was due comes at once, and those missed behind it are skipped.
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
    assert!(
        !period.is_zero(),
        "the period of an interval is zero; pass a longer one, or loop on `yield_now`"
    );
    Interval {
        period,
        sleep: Box::pin(sleep_until(now())),
    }
}

/// The ticks of [`interval`], as an endless [`Stream`] or one at a time.
#[derive(Debug)]
#[must_use = "an interval does nothing unless it is polled"]
pub struct Interval {
    period: Duration,
    sleep: Pin<Box<Sleep>>,
}

impl Interval {
    /// Waits for the next tick, and returns the time at which it was due. If the future is
    /// dropped first, no tick is lost. See [`interval`] for an example.
    pub async fn tick(&mut self) -> Instant {
        poll_fn(|cx| self.poll_tick(cx)).await
    }

    fn poll_tick(&mut self, cx: &mut Context<'_>) -> Poll<Instant> {
        ready!(self.sleep.as_mut().poll(cx));
        let (due, now) = (self.sleep.deadline(), now());
        let phase = now.duration_since(due).as_nanos() % self.period.as_nanos();
        // The phase is at most the delay, and 64 bits of nanoseconds hold five centuries.
        let rest = self.period - Duration::from_nanos(phase as u64);
        self.sleep.as_mut().reset(saturating_add(now, rest));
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
