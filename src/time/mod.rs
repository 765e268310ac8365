//! Timers: [`sleep()`], [`timeout()`] and [`interval()`].
//!
//! A timer never fires early, resolves well under a millisecond, takes any [`Duration`], and fires
//! wherever it is polled. A thread that runs no tasks fires it, so a busy or blocked worker delays
//! none.
//!
//! At its first poll a timer binds to the current pool. With no current pool, or once that pool
//! stops, it moves to one thread for the whole process, which starts on first use. Timers never
//! start the global pool.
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
//! [`Duration`]: std::time::Duration

#![deny(unsafe_code)]

mod fallback;
mod interval;
mod sleep;
mod timeout;

pub use interval::{Interval, MissedTickBehavior, interval, interval_at};
pub use sleep::{Sleep, sleep, sleep_until};
pub use timeout::{Elapsed, Timeout, timeout, timeout_at};
