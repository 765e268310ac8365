//! Helpers that the test binaries share.

#![allow(
    missing_debug_implementations,
    clippy::new_without_default,
    reason = "only tests use these types"
)]

pub mod child;
#[cfg(target_os = "linux")]
pub mod forking;
pub mod forks;
pub mod heap;
pub mod program;
pub mod server_process;
pub mod shapes;

mod alarm;
mod census;
mod drops;
mod panics;
mod pools;
mod seeds;
mod signals;
mod tasks;
mod watchdog;

pub use alarm::*;
pub use census::*;
pub use drops::*;
pub use panics::*;
pub use pools::*;
pub use seeds::*;
pub use signals::*;
pub use tasks::*;
pub use watchdog::*;
