//! The examples, run as a user runs them.
//!
//! `cargo test` builds the programs that these tests start. `cargo test --test examples` does
//! not, so run `cargo build --examples` before it.

mod cancellation;
mod frame;
mod server;
#[cfg(target_os = "linux")]
mod terminal;
mod wordcount;
