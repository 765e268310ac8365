//! Timers: [`sleep()`], [`timeout()`] and [`interval()`].
//!
//! A timer never fires early, resolves well under a millisecond, takes any [`Duration`], and fires
//! wherever it is polled. A thread that runs no tasks fires it, so a busy or blocked worker delays
//! none. So that long timers fire in batches, one may be late by up to 1/128 of its length, and at
//! most by 0.53 ms.
//!
//! At its first poll a timer binds to the current pool. With no current pool, or once that pool
//! stops, it moves to one thread for the whole process, which starts on first use. Timers never
//! start the global pool. In the child of a `fork`, an inherited timer moves to the child's own
//! thread when it is next polled.
//!
//! ```
//! use std::time::Duration;
//! use skua::time::{sleep, timeout};
//!
//! // Any executor will do.
//! futures::executor::block_on(async {
//!     let slow = sleep(Duration::MAX);
//!     assert!(timeout(Duration::from_micros(300), slow).await.is_err());
//! });
//! ```
//!
//! # Loops
//! A timer that is due is ready at once. But a loop in which one always is, such as an interval
//! that cannot keep up, would then never yield. So after 128 such timers in a row, or 16 that took
//! over a millisecond, the next one yields to the executor first, whichever that is. In a task that
//! has been aborted, every timer does. A poll with a no-op waker, as in `now_or_never`, never does.
//!
//! ```
//! use std::time::Duration;
//! use skua::time::{sleep, timeout};
//!
//! let endless = async {
//!     loop {
//!         sleep(Duration::ZERO).await;
//!     }
//! };
//! assert!(skua::block_on(timeout(Duration::from_millis(1), endless)).is_err());
//! ```
//!
//! [`Duration`]: std::time::Duration

mod fallback;
mod interval;
mod sleep;
mod streak;
mod timeout;

pub use interval::{Interval, MissedTickBehavior, interval, interval_at};
pub use sleep::{Sleep, sleep, sleep_until};
pub(crate) use streak::poll_awaits_timer;
pub use timeout::{Elapsed, Timeout, timeout, timeout_at};
