//! Loops whose items turn slow, the sorts, and rayon's iterators.

#[path = "../support/mod.rs"]
mod support;

mod kinds;
mod slow_items;
mod sort_faults;
mod sorts;
mod tree;

#[cfg(feature = "rayon")]
mod on_skua;
