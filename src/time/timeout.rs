//! A limit on how long a future may take.

use std::error::Error;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};
use std::{fmt, io};

use pin_project_lite::pin_project;

use super::sleep::{Sleep, sleep, sleep_until};

/// Runs `future` until `limit` has passed since this call.
///
/// The future is polled before the time is checked, so one that is ready wins even at a limit of
/// zero. It cannot be interrupted in the middle of a poll, and it is dropped with the [`Timeout`].
///
/// ```
/// use std::future::pending;
/// use std::time::Duration;
/// use skua::time::timeout;
///
/// skua::block_on(async {
///     assert_eq!(timeout(Duration::ZERO, async { 7 }).await, Ok(7));
///     assert!(timeout(Duration::from_millis(1), pending::<()>()).await.is_err());
/// });
/// ```
pub fn timeout<F: IntoFuture>(limit: Duration, future: F) -> Timeout<F::IntoFuture> {
    Timeout {
        sleep: sleep(limit),
        future: future.into_future(),
    }
}

/// As [`timeout`], until `deadline`. Several steps can share one limit this way.
///
/// ```
/// use std::future::pending;
/// use std::time::{Duration, Instant};
/// use skua::time::timeout_at;
///
/// skua::block_on(async {
///     let deadline = Instant::now() + Duration::from_millis(1);
///     assert_eq!(timeout_at(deadline, async { 7 }).await, Ok(7));
///     assert!(timeout_at(deadline, pending::<()>()).await.is_err());
/// });
/// ```
pub fn timeout_at<F: IntoFuture>(deadline: Instant, future: F) -> Timeout<F::IntoFuture> {
    Timeout {
        sleep: sleep_until(deadline),
        future: future.into_future(),
    }
}

pin_project! {
    /// The future of [`timeout`] and [`timeout_at`].
    #[derive(Debug)]
    #[must_use = "futures do nothing unless they are awaited"]
    pub struct Timeout<F> {
        #[pin]
        future: F,
        #[pin]
        sleep: Sleep,
    }
}

impl<F: Future> Future for Timeout<F> {
    type Output = Result<F::Output, Elapsed>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let mut sleep = this.sleep;
        // Ask the throttle before polling the future, for two reasons. Once the future has given
        // its output we can no longer yield, having nowhere to keep it. And the future may be a
        // loop of timers that uses up the streak, after which our own deadline would be refused.
        ready!(sleep.as_mut().throttle().poll_proceed(cx.waker()));
        let outcome = match this.future.poll(cx) {
            Poll::Ready(output) => Ok(output),
            Poll::Pending => {
                ready!(sleep.as_mut().poll_deadline(cx.waker()));
                Err(Elapsed(()))
            }
        };
        sleep.throttle().note_ready(cx.waker());
        Poll::Ready(outcome)
    }
}

/// The error of a [`timeout`] whose limit passed first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Elapsed(());

impl fmt::Display for Elapsed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the time limit has elapsed")
    }
}

impl Error for Elapsed {}

/// Gives an error of the kind [`TimedOut`](io::ErrorKind::TimedOut).
///
/// ```
/// use std::{future::pending, io, time::Duration};
///
/// async fn read() -> io::Result<u8> {
///     skua::time::timeout(Duration::ZERO, pending()).await?
/// }
/// assert_eq!(skua::block_on(read()).unwrap_err().kind(), io::ErrorKind::TimedOut);
/// ```
impl From<Elapsed> for io::Error {
    fn from(elapsed: Elapsed) -> Self {
        Self::new(io::ErrorKind::TimedOut, elapsed)
    }
}
