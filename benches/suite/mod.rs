//! What the benchmark targets share.
//!
//! [`workloads`] are generic over the traits in [`contenders`]. The [`catalog`] pairs the two into
//! rows, and the [`harness`] measures rows and prints them.

#![cfg_attr(
    not(target_os = "linux"),
    allow(dead_code, reason = "some rows need Linux")
)]

pub mod catalog;
pub mod contenders;
pub mod harness;
pub mod markdown;
pub mod measure;
pub mod row;
pub mod settings;
pub mod usage;
pub mod workloads;
