//! skua's features, with the crates that services are built on. Everything is on loopback.
//!
//! `cargo test` builds the two programs that `moving` starts. `cargo test --test services` does
//! not, so run `cargo build --examples` before it.

mod grpc;
mod places;
mod server;

#[cfg(target_os = "linux")]
mod descriptors;
mod differences;
mod libraries;
mod limits;
mod moving;
mod multi_thread;
mod requests;
mod shutdown;
mod tokio_io;
