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
//! This file is all that the server knows of skua. The rest, in `tiles/`, is plain axum, and
//! `cargo bench --bench health` runs it on tokio and rayon too.

pub mod tiles;

use std::process::ExitCode;
use std::{env, io};

use axum::response::Response;
use tokio::signal::ctrl_c;

use self::tiles::{Image, Tile};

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
pub async fn run(port: u16) -> io::Result<()> {
    let listener = tiles::listen(port).await?;
    let mut signal = Ok(());
    let shutdown = async { signal = ctrl_c().await };
    skua::http::serve(listener, tiles::router(tile), shutdown).await?;
    signal
}

async fn tile(tile: Tile) -> Response {
    draw(tile.size, move |row, bytes| tile.fill_row(row, bytes)).await
}

/// Draws an image in a job, with its rows in parallel.
///
/// If the client hangs up, hyper drops this future, which aborts the job. One that is queued then
/// never starts, and one that has started skips its other rows.
pub async fn draw(size: u32, fill: impl Fn(usize, &mut [u8]) + Send + Sync + 'static) -> Response {
    let job = skua::spawn_job(move || {
        let mut image = Image::black(size);
        skua::par::chunks_mut(&mut image.pixels, image.row_bytes, |row, bytes| {
            if !skua::is_aborted() {
                fill(row, bytes);
            }
        });
        image.to_png()
    });
    tiles::png(job.abort_on_drop().await.ok())
}
