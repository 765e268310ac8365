//! What the benchmark targets share.
//!
//! [`workloads`] are generic over the traits in [`contenders`]. The [`catalog`] pairs the two into
//! rows, and the [`harness`] measures rows and prints them.

pub mod catalog;
pub mod contenders;
pub mod harness;
pub mod markdown;
pub mod measure;
pub mod row;
pub mod settings;
#[cfg(target_os = "linux")]
pub mod usage;
pub mod workloads;
