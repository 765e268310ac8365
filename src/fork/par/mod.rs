//! The loops of [`crate::par`].

mod each;
mod map;
mod reduce;

pub use each::{chunks_mut, for_each, for_each_mut};
pub use map::map;
pub use reduce::reduce;
