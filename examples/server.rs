//! An axum server on skua that answers at once while its cores render the Mandelbrot set.
//!
//! ```text
//! cargo run --release --example server -- 8080
//! ```
//!
//! It listens on 127.0.0.1 alone, and port 0 picks a free port. Ctrl-C stops it, once the requests
//! in flight are answered.
//!
//! | Path | Answer |
//! |---|---|
//! | `/` | a page of tiles to zoom into |
//! | `/tile?zoom=2&x=1&y=1&size=256&iterations=500` | a PNG; every parameter has a default |
//! | `/health` | `ok` |
//!
//! Requests and jobs share one pool, which serves the most tiles a second. That suits a server of
//! plain HTTP. One whose libraries do much of their work in `tokio::spawn` should instead keep
//! `axum::serve`, under `#[skua::main(flavor = "multi_thread")]`: see `docs/services.md`.
//!
//! This file starts the server, and `tiles/jobs.rs` hands the drawing to skua. The rest of `tiles/`
//! is plain axum. `cargo bench -p skua-server` measures it in each of the ways to use skua.

use std::process::ExitCode;
use std::{env, io};

use tokio::signal::ctrl_c;

#[skua::main]
async fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let port = match arguments.as_slice() {
        [port] => port.to_str().and_then(|port| port.parse().ok()),
        _ => None,
    };
    let Some(port) = port else {
        eprintln!("usage: server PORT\nPORT is from 0 to 65535, and 0 picks a free one.");
        return ExitCode::from(2);
    };
    if let Err(error) = run(port).await {
        eprintln!("server: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

/// Serves on `port` until Ctrl-C.
async fn run(port: u16) -> io::Result<()> {
    let listener = tiles::listen(port).await?;
    let mut signal = Ok(());
    let shutdown = async { signal = ctrl_c().await };
    skua::http::serve(listener, tiles::router(tiles::tile), shutdown).await?;
    signal
}
