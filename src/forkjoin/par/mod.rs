//! The loops and sorts of [`crate::par`].

mod each;
mod map;
mod reduce;
mod sort;

pub use each::{chunks_mut, for_each, for_each_mut};
pub use map::map;
pub use reduce::reduce;
pub use sort::{sort, sort_by, sort_by_key, sort_unstable, sort_unstable_by, sort_unstable_by_key};
