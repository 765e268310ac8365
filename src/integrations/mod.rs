//! The Cargo features that stand on the pool, in one module for each, and the way in for the
//! package `rayon-core`.

#[cfg(feature = "http")]
pub mod http;
#[cfg(feature = "macros")]
pub mod macros;
#[cfg(feature = "rayon")]
pub(crate) mod rayon;
pub mod rayon_core;
