//! Parallel loops, with no grain size to choose.
//!
//! A loop's first items spread over the workers one by one. It then times its chunks, and makes
//! them longer while they stay short. So a few slow items and millions of tiny ones both run well.
//!
//! The caller, which may be any thread, works too. While it waits it runs only this loop's items
//! and the forks nested in them, so it may hold a lock or a `RefCell` that the items do not take.
//! Items must not wait for each other: a chunk that a thread has begun stays with it.
//!
//! # Panics
//! If an item panics, the loop stops after the chunks that are under way, drops each finished
//! result once, and passes one of the panics on. A loop also panics if it needs the global pool,
//! and that cannot start.
//!
//! ```
//! let mut roots: Vec<f64> = (0..10_000).map(f64::from).collect();
//! skua::par::for_each_mut(&mut roots, |_, x| *x = x.sqrt());
//! assert_eq!(roots[81], 9.0);
//! ```

pub use crate::fork::par::{chunks_mut, for_each, for_each_mut, map, reduce};
