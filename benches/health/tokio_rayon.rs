//! The tile server as it is written without skua: futures on tokio, and CPU work on rayon.

use std::{io, thread};

use axum::response::Response;
use axum::serve::ListenerExt;
use rayon::prelude::*;
use tokio::runtime;
use tokio::sync::oneshot;

use crate::server::tiles::{self, Image, Tile};

/// Serves on `port` until the process is ended, with a thread of each pool for each core.
pub fn run(port: u16) -> io::Result<()> {
    let cores = thread::available_parallelism()?.get();
    let rayon = rayon::ThreadPoolBuilder::new().num_threads(cores);
    rayon.build_global().map_err(io::Error::other)?;
    let tokio = runtime::Builder::new_multi_thread()
        .worker_threads(cores)
        .enable_all()
        .build()?;
    tokio.block_on(async {
        let listener = tiles::listen(port).await?;
        // As skua's `serve` does.
        let listener = listener.tap_io(|stream| _ = stream.set_nodelay(true));
        axum::serve(listener, tiles::router(tile)).await
    })
}

async fn tile(tile: Tile) -> Response {
    let (sender, drawn) = oneshot::channel();
    rayon::spawn(move || {
        let mut image = Image::black(tile.size);
        let rows = image.pixels.par_chunks_mut(image.row_bytes).enumerate();
        rows.for_each(|(row, bytes)| {
            if !sender.is_closed() {
                tile.fill_row(row, bytes);
            }
        });
        _ = sender.send(image.to_png());
    });
    tiles::png(drawn.await.ok())
}
