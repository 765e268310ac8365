//! How threads stop using the CPU without missing what they wait for. Knows nothing of tasks.
//!
//! - [`Sleepers`] is the protocol by which idle workers sleep, and posters of work wake them.
//! - [`Latch`] is one event, awaited by one thread.
//! - [`Parker`] blocks one thread until it is told to look again.
//! - [`SpinBackoff`] decides how long to keep looking before any of these.

mod backoff;
mod counters;
mod latch;
mod parker;
mod protocol;

#[cfg(test)]
mod models;

pub(crate) use backoff::SpinBackoff;
pub(crate) use counters::Counters;
pub(crate) use latch::Latch;
pub(crate) use parker::Parker;
pub(crate) use protocol::{Sleeper, Sleepers};
