//! What the child of a `fork` can still do.

mod block_on;
mod pools;
mod subtasks;
mod timers;
#[cfg(feature = "tokio")]
mod tokio_io;
