//! What the Cargo features add, in one module for each. The rest of the crate meets a feature at
//! one seam at most.

#[cfg(feature = "http")]
pub mod http;
#[cfg(feature = "macros")]
pub mod macros;
#[cfg(feature = "rayon")]
pub(crate) mod rayon;
#[cfg(all(feature = "tokio", not(test)))]
pub(crate) mod tokio;
#[cfg(feature = "tracing")]
pub(crate) mod tracing;
