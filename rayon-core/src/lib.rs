//! The interface of rayon-core 1.13, on skua's scheduler.
//!
//! rayon's iterators and sorts do all of their scheduling through the few calls of rayon-core. With
//! this package in its place, they and every crate that uses them run on skua's pools:
//!
//! ```toml
//! [patch.crates-io]
//! rayon-core = { path = "../skua/rayon-core" }
//! ```
//!
//! `docs/rayon.md` in skua's repository is the guide, and lists what differs.
//!
//! # The current pool
//! The free functions act on the pool that the calling thread is in. That may be a [`ThreadPool`], or
//! a pool of skua's that the thread belongs to or has entered. Any other thread uses the global pool,
//! which is skua's own unless [`ThreadPoolBuilder::build_global`] has asked for another.
//!
//! Closures run only on a pool's workers, each of which has a fixed index. Any other caller hands its
//! work to a worker, and waits.

// From the bottom up. Each module imports only from those before it.
mod error;
mod registry;
mod spawner;

mod current;

mod join;
mod spawn;

mod scope;

mod broadcast;

mod pool;

mod builder;
mod deprecated;

pub use broadcast::broadcast;
pub use builder::ThreadPoolBuilder;
pub use current::{
    Yield, current_num_threads, current_thread_has_pending_tasks, current_thread_index,
    max_num_threads, yield_local, yield_now,
};
#[allow(deprecated)]
pub use deprecated::{Configuration, initialize};
pub use error::ThreadPoolBuildError;
pub use join::{FnContext, join, join_context};
pub use pool::ThreadPool;
pub use scope::{Scope, ScopeFifo, in_place_scope, in_place_scope_fifo, scope, scope_fifo};
pub use spawn::{BroadcastContext, spawn, spawn_broadcast, spawn_fifo};
pub use spawner::ThreadBuilder;

#[cfg(doctest)]
#[doc = include_str!("../../docs/rayon.md")]
struct Guide;
