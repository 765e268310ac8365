//! skua's features, with the crates that services are built on. Everything is on loopback.
//!
//! `cargo test` builds the two programs that `moving` starts. `cargo test --test services` does
//! not, so run `cargo build --examples` before it.

#[path = "../../benches/health/process.rs"]
mod process;
#[path = "../examples/program.rs"]
#[expect(dead_code, reason = "these programs are not run to their end")]
mod program;
#[path = "../support/mod.rs"]
mod support;

mod places;
mod server;

#[cfg(target_os = "linux")]
mod descriptors;
mod differences;
mod libraries;
mod limits;
mod moving;
mod requests;
mod shutdown;
mod tokio_io;
