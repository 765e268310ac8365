//! [`Sleep`], the future on which timeouts and intervals are built.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::time::{Duration, Instant};

use pin_project_lite::pin_project;

use super::clock::TimerClock;
use super::fallback;
use super::streak::{Throttle, note_armed};
use crate::scheduler::timer_shard;
use crate::sync::now;
use crate::timer_store::Timer;

/// Waits until `duration` has passed since this call.
///
/// Any duration will do: one too long for an [`Instant`] waits for good.
///
/// ```
/// use std::time::{Duration, Instant};
///
/// let start = Instant::now();
/// skua::block_on(skua::time::sleep(Duration::from_micros(200)));
/// assert!(start.elapsed() >= Duration::from_micros(200));
/// ```
pub fn sleep(duration: Duration) -> Sleep {
    let (clock, now) = TimerClock::for_duration();
    Sleep::new(clock, saturating_add(now, duration))
}

/// Waits until `deadline`. One in the past is ready at once, except in a [loop](super#loops).
///
/// ```
/// use std::time::{Duration, Instant};
///
/// let deadline = Instant::now() + Duration::from_micros(200);
/// skua::block_on(skua::time::sleep_until(deadline));
/// assert!(Instant::now() >= deadline);
/// ```
#[inline]
pub fn sleep_until(deadline: Instant) -> Sleep {
    Sleep::new(TimerClock::for_deadline(), deadline)
}

/// `start + duration`, or a time about as far off as the platform can express.
#[inline]
pub(super) fn saturating_add(start: Instant, mut duration: Duration) -> Instant {
    loop {
        match start.checked_add(duration) {
            Some(sum) => return sum,
            None => duration /= 2,
        }
    }
}

pin_project! {
    /// The future of [`sleep`] and [`sleep_until`]. Dropping it cancels the timer.
    ///
    /// It is not [`Unpin`], because the timer lives inside it and allocates nothing. Use
    /// [`pin!`](std::pin::pin) or [`Box::pin`] to poll it by reference.
    ///
    /// # Panics
    /// A poll panics with the cause if it needs the process's timer thread, and that cannot start.
    #[must_use = "futures do nothing unless they are awaited"]
    pub struct Sleep {
        clock: TimerClock,
        deadline: Instant,
        #[pin]
        timer: Timer,
        throttle: Throttle,
    }
}

impl Sleep {
    #[inline]
    fn new(clock: TimerClock, deadline: Instant) -> Self {
        Self {
            clock,
            deadline,
            timer: Timer::new(),
            throttle: Throttle::new(),
        }
    }

    /// When the future becomes ready.
    ///
    /// ```
    /// let now = std::time::Instant::now();
    /// assert_eq!(skua::time::sleep_until(now).deadline(), now);
    /// ```
    pub fn deadline(&self) -> Instant {
        self.deadline
    }

    /// Moves the deadline, before or after it has passed. A task that is waiting for this future
    /// is woken at the new one. Moving it later takes no lock, so an idle limit can be pushed back
    /// at every message.
    ///
    /// ```
    /// use std::time::{Duration, Instant};
    ///
    /// let mut sleep = Box::pin(skua::time::sleep(Duration::MAX));
    /// sleep.as_mut().reset(Instant::now());
    /// skua::block_on(sleep);
    /// ```
    pub fn reset(self: Pin<&mut Self>, deadline: Instant) {
        let this = self.project();
        *this.deadline = deadline;
        let mut timer = this.timer;
        #[cfg(feature = "test-util")]
        if this.clock.reset(timer.as_mut(), deadline) {
            return;
        }
        if !timer.as_mut().postpone(deadline)
            && let Some(waker) = timer.as_mut().disarm()
            && !timer.arm(deadline, now(), &waker)
        {
            // The pool has just stopped, or the process has forked. The next poll finds another store.
            waker.wake();
        }
    }

    /// Checks whether the deadline has come, without asking the throttle. If it has not, `waker` is
    /// woken when it does.
    pub(super) fn poll_deadline(mut self: Pin<&mut Self>, waker: &Waker) -> Poll<()> {
        #[cfg(feature = "test-util")]
        {
            let this = self.as_mut().project();
            if let Some(poll) = this.clock.poll(this.timer, this.deadline, waker) {
                if poll.is_pending() {
                    this.throttle.note_pending();
                }
                return poll;
            }
        }
        let now = now();
        if now >= self.deadline {
            self.project().timer.disarm();
            return Poll::Ready(());
        }
        self.as_mut().arm(now, waker);
        self.throttle().note_pending();
        note_armed();
        Poll::Pending
    }

    /// The time on the clock that the deadline is on.
    #[inline]
    pub(super) fn now(&self) -> Instant {
        self.clock.now()
    }

    #[inline]
    pub(super) fn throttle(self: Pin<&mut Self>) -> &mut Throttle {
        self.project().throttle
    }

    fn arm(self: Pin<&mut Self>, now: Instant, waker: &Waker) {
        let mut this = self.project();
        if !this.timer.is_bound()
            && let Some(shard) = timer_shard()
        {
            this.timer.as_mut().bind(shard);
        }
        while !this.timer.as_mut().arm(*this.deadline, now, waker) {
            this.timer.as_mut().bind(fallback::shard());
        }
    }
}

impl Future for Sleep {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        ready!(self.as_mut().poll_deadline(cx.waker()));
        let throttle = self.throttle();
        ready!(throttle.poll_proceed(cx.waker()));
        throttle.note_ready(cx.waker());
        Poll::Ready(())
    }
}

impl fmt::Debug for Sleep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sleep")
            .field("deadline", &self.deadline)
            .finish_non_exhaustive()
    }
}
