//! Timers: [`sleep()`], [`timeout()`] and [`interval()`].
//!
//! A timer never fires early, resolves well under a millisecond (on Windows, to the system's tick of
//! 15.6 ms), takes any [`Duration`], and works under any executor.
//!
//! Timers are fired by a thread that runs no tasks, so a busy or blocked worker
//! does not delay them. Deadlines are rounded up so that long timers fire in batches. That makes a
//! timer late by at most 1/128 of its length. While timers fall due one close behind another, short
//! ones are batched too. Both together never make a timer late by more than 0.73 ms.
//!
//! At its first poll, a timer is given to the current pool. If there is none, or once that pool
//! stops, it goes to a timer thread that serves the whole process and starts on first use. Timers
//! never start the global pool. In the child of a `fork`, an inherited timer moves to the child's
//! own timer thread when it is next polled.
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
//! With the feature `test-util`, a pool can have a paused clock on which a day of sleeps takes no
//! time: see `Builder::start_paused`. [`now`] reads whichever clock the current pool has.
//!
//! # Loops
//! A timer that is due is normally ready at once. But a loop whose timer is always due, such as an
//! interval that cannot keep up, would then never yield to the executor. So after 128 such timers
//! in a row, or after 16 if they took over a millisecond, the next one yields once before it is
//! ready. This works under any executor.
//!
//! In a task that has been aborted, every due timer yields, so that the abort takes effect. A poll
//! with a no-op waker, as in `now_or_never`, never yields.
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

mod clock;
mod fallback;
mod interval;
#[cfg(feature = "test-util")]
mod paused;
mod sleep;
mod streak;
mod timeout;

pub use clock::now;
pub use interval::{Interval, MissedTickBehavior, interval, interval_at};
#[cfg(feature = "test-util")]
pub use paused::advance;
pub use sleep::{Sleep, sleep, sleep_until};
pub(crate) use streak::poll_awaits_timer;
pub use timeout::{Elapsed, Timeout, timeout, timeout_at};
