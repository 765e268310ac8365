//! The future that every other timer is made of.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use pin_project_lite::pin_project;

use super::fallback;
use crate::deadlines::Timer;
use crate::scheduler::current;
use crate::sync::now;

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
    sleep_until(saturating_add(now(), duration))
}

/// Waits until `deadline`. One in the past is ready at once.
///
/// ```
/// use std::time::{Duration, Instant};
///
/// let deadline = Instant::now() + Duration::from_micros(200);
/// skua::block_on(skua::time::sleep_until(deadline));
/// assert!(Instant::now() >= deadline);
/// ```
pub fn sleep_until(deadline: Instant) -> Sleep {
    Sleep {
        deadline,
        timer: Timer::new(),
    }
}

/// `start + duration`, or a time about as far off as the platform can express.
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
        deadline: Instant,
        #[pin]
        timer: Timer,
    }
}

impl Sleep {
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
    /// is woken at the new one.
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
        if let Some(waker) = timer.as_mut().disarm()
            && !timer.arm(deadline, &waker)
        {
            // The pool has just stopped. The next poll finds another store.
            waker.wake();
        }
    }

    fn arm(self: Pin<&mut Self>, waker: &Waker) {
        let mut this = self.project();
        if !this.timer.is_bound()
            && let Some(shard) = current::timer_shard()
        {
            this.timer.as_mut().bind(shard);
        }
        while !this.timer.as_mut().arm(*this.deadline, waker) {
            this.timer.as_mut().bind(fallback::shard());
        }
    }
}

impl Future for Sleep {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        if now() >= self.deadline {
            self.project().timer.disarm();
            return Poll::Ready(());
        }
        self.arm(cx.waker());
        Poll::Pending
    }
}

impl fmt::Debug for Sleep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sleep")
            .field("deadline", &self.deadline)
            .finish_non_exhaustive()
    }
}
