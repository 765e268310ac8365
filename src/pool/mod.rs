//! What users hold: pools, handles and the free functions.

mod blocked;
mod builder;
mod free;
mod handle;
mod large;
mod owner;
mod set;
mod tasks;
mod yield_now;

pub use builder::Builder;
pub use free::{block_in_place, block_on, is_aborted, spawn, spawn_blocking, spawn_job, workers};
pub use handle::Handle;
pub use owner::Pool;
pub use set::JoinSet;
pub use yield_now::{YieldNow, yield_now};
