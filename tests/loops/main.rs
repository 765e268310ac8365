//! The parallel loops, the sorts, and rayon's iterators.

mod kinds;
mod results;
mod slow_items;
mod sort_faults;
mod sorts;
mod stack;
mod tree;

#[cfg(feature = "rayon")]
mod on_skua;
