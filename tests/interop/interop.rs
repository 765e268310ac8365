//! Other crates' futures on skua, and skua's futures on other executors.
//!
//! Every test uses the real crate, and sockets stay on the loopback interface.

mod futures_rs;
mod placement;
mod smol;
mod tokio_host;
mod tokio_io;
mod tokio_sync;
mod tracing_spans;
mod wakers;
