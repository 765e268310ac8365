//! tokio's I/O, for the scheduler's driver. It knows nothing of pools, and lies below the scheduler.

pub(crate) mod budget;
pub(crate) mod runtime;
