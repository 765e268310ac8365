//! Helpers that the test binaries share.

#![allow(dead_code, unused_imports, reason = "each binary uses only a part")]

mod alarm;
mod census;
mod drops;
mod panics;
mod pools;
mod signals;
mod tasks;
mod watchdog;

pub use alarm::*;
pub use census::*;
pub use drops::*;
pub use panics::*;
pub use pools::*;
pub use signals::*;
pub use tasks::*;
pub use watchdog::*;
