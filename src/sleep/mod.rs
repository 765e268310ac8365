//! How threads stop using the CPU without missing what they wait for. It knows nothing of tasks.
//!
//! - [`SpinBackoff`] decides how long a thread keeps looking for work before it blocks.
//! - [`Sleepers`] is the protocol by which idle workers block, and are woken when work is queued.
//! - [`Latch`] is how a thread in `join` or `scope` waits for its subtasks.
//! - [`Parker`] blocks one thread until another tells it to look again.
//! - `Holds` tells a paused clock when all of its pool's threads are blocked in one of these.

mod backoff;
mod counters;
#[cfg(feature = "test-util")]
mod holds;
mod latch;
mod parker;
mod protocol;

#[cfg(test)]
mod models;

pub(crate) use backoff::SpinBackoff;
pub(crate) use counters::Counters;
#[cfg(feature = "test-util")]
pub(crate) use holds::{Holds, Lull};
pub(crate) use latch::Latch;
pub(crate) use parker::Parker;
pub(crate) use protocol::{Sleeper, Sleepers};
