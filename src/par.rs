//! Parallel loops and sorts, with no grain size to choose.
//!
//! A loop's first items spread over the workers one by one. Each thread then runs its items in ever
//! longer batches, and goes back to single items when another thread runs out of work. So a few
//! slow items and millions of tiny ones both run well, and loops may be nested freely.
//!
//! The caller, which may be any thread, works too. While it waits it runs only this loop's items
//! and the work nested in them, so it may hold a lock or a `RefCell` that the items do not take.
//! Items must not wait for each other: neighbours may run one after the other on one thread.
//!
//! # In async code
//! A loop blocks its caller until it ends, and some of its items run on the calling thread. If that
//! is a thread of tokio's, those items are in async code as far as tokio is concerned, so a call
//! such as `blocking_send` panics in them. Move the whole loop to the pool with
//! [`spawn_job`](crate::spawn_job), and await that. If the loop borrows, use `Handle::run`.
//!
//! # Panics
//! If an item panics, the loop stops promptly, drops each finished result once, and passes one of
//! the panics on. A loop also panics if it needs the global pool, and that cannot start.
//!
//! ```
//! let mut roots: Vec<f64> = (0..10_000).map(f64::from).collect();
//! skua::par::for_each_mut(&mut roots, |_, x| *x = x.sqrt());
//! assert_eq!(roots[81], 9.0);
//! ```
//!
//! # Sorts
//! The sorts give the results of the slice's methods of the same names, in *O*(*n* log *n*)
//! comparisons for any input, and in far fewer if it is nearly in order or in reverse.
//! Items need not be `Sync`, since no two threads see one at once. A short slice is
//! sorted on the calling thread.
//!
//! If a comparison panics, the panic is passed on once the pieces under way are sorted. If it is no
//! total order, the sort may panic, as std's may. Either way the slice still holds each of its
//! items once, in some order, with any change that a comparison made to it.

pub use crate::forkjoin::par::{
    chunks_mut, for_each, for_each_mut, map, reduce, sort, sort_by, sort_by_key, sort_unstable,
    sort_unstable_by, sort_unstable_by_key,
};
#[cfg(feature = "rayon")]
pub use crate::integrations::rayon::OnSkua;
