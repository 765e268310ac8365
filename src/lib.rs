//! One work-stealing pool that runs futures and CPU closures together, and keeps the futures
//! responsive while every core computes.
//!
//! ```
//! use std::time::Duration;
//!
//! skua::block_on(async {
//!     let sum = skua::spawn_job(|| skua::par::reduce(0..1000, || 0, |n| n * n, |a, b| a + b));
//!     let greeting = skua::spawn(async {
//!         skua::time::sleep(Duration::from_millis(1)).await;
//!         "on time"
//!     });
//!     assert_eq!(greeting.await.unwrap(), "on time");
//!     assert_eq!(sum.await.unwrap(), 332_833_500);
//! });
//! ```
//!
//! | The work | The call |
//! |---|---|
//! | a future, on this thread | [`block_on`] |
//! | a future, on the pool | [`spawn`] |
//! | a closure that computes | [`spawn_job`] |
//! | a closure that waits on the operating system | [`spawn_blocking`] |
//! | the same, on this thread | [`block_in_place`] |
//! | many tasks, with results as they come | [`JoinSet`] |
//! | two closures that borrow | [`join`] |
//! | any number of closures and futures that borrow | [`scope`] |
//! | a loop or a sort | [`par`] |
//! | a delay, a time limit or a tick | [`time`] |
//!
//! # Features
//! All are off by default.
//!
//! | Feature | Adds |
//! |---|---|
//! | `tokio` | tokio's sockets, timers, files, signals and child processes, driven by the pool's threads: see `Builder::tokio` |
//! | `http` | `http::serve`, for axum and other tower services. It implies `tokio` |
//! | `macros` | `#[skua::main]` and `#[skua::test]` |
//! | `rayon` | `par::OnSkua`, which runs rayon's iterators on the pool |
//! | `test-util` | a paused clock for tests: see `Builder::start_paused` |
//! | `tracing` | spans and events that show each task in tokio-console. A half, an item or a scoped job runs inside the span of its caller |
//!
//! # The current pool
//! The free functions act on the innermost pool that this thread has entered, with
//! [`Handle::block_on`] or [`Handle::install`]; else on the pool that it belongs to; else on a
//! global pool, which starts on first use. [`Builder::build_global`] and the environment variable
//! `SKUA_WORKERS` set that one up. A thread belongs to its pool until [`Thread::run`] returns, which
//! is before its thread-locals are destroyed.
//!
//! The global pool is not shut down when a plain `main` returns, so its tasks are neither finished
//! nor dropped. `#[skua::main]` does shut it down.
//!
//! # What to expect
//! - **Nothing starves:** not behind futures that wake themselves or each other, a flood from
//!   outside, or a higher [`Priority`]. No task stays behind a busy thread while another is free.
//! - **A thread that waits runs only its own call's work.** So a lock may be held across a loop
//!   whose items do not take it, and stacks are only as deep as the program's own nesting.
//! - **Memory and threads follow the work that is alive.** Tasks start oldest first, as on tokio, but
//!   a huge tree of spawns is walked depth first, so it holds few of its leaves at once.
//! - **An idle pool** gives the memory of a burst back within a second, and then uses no CPU. A task
//!   that outlives the burst pins the page that it is in.
//! - **Nothing is preempted.** [`JoinHandle::abort`] drops a future between polls, and skips a
//!   closure that has not started. One that is running can ask [`is_aborted`].
//! - **A task's panic goes to its handle,** and costs no thread. If nobody reads it there,
//!   [`Builder::on_panic`] gets it.

#![deny(unsafe_code)]
#![warn(missing_docs)]

// From the bottom up. Each layer imports only from those before it.
mod sync;

mod os;
mod trace;
mod unwind;

mod alloc;
mod queue;

mod sleep;

mod task;
mod timer_store;

mod scheduler;

mod forkjoin;
pub mod time;

mod pool;

mod integrations;

pub mod par;

pub use forkjoin::{Scope, join, scope};
#[cfg(feature = "http")]
pub use integrations::http;
#[cfg(feature = "macros")]
#[doc(hidden)]
pub use integrations::macros as __macros;
#[doc(hidden)]
pub use integrations::rayon_core as __rayon_core;
pub use pool::{
    Builder, Handle, JoinSet, Pool, YieldNow, block_in_place, block_on, is_aborted, spawn,
    spawn_blocking, spawn_job, workers, yield_now,
};
pub use scheduler::{Metrics, Stall, Thread};
#[cfg(feature = "macros")]
pub use skua_macros::{main, test};
pub use task::{AbortHandle, JoinError, JoinHandle, Priority};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
