//! The examples, run as a user runs them.
//!
//! `cargo test` builds the programs that these tests start. `cargo test --test examples` does
//! not, so run `cargo build --examples` before it.

#[path = "../../benches/health/client.rs"]
mod client;
#[path = "../../benches/health/process.rs"]
mod process;
#[path = "../support/mod.rs"]
mod support;

mod cancellation;
mod frame;
mod program;
mod server;
#[cfg(target_os = "linux")]
mod terminal;
mod wordcount;
