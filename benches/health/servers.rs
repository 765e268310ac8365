//! The tile server without skua, and in each of the three ways to use it.
//!
//! Every pool has a thread for each core. Each server runs until its process is ended.

use std::future::pending;
use std::io;

use axum::Router;
use axum::response::Response;
use axum::serve::ListenerExt;
use rayon::prelude::*;
use tiles::{Image, Tile};
use tokio::runtime::Runtime;
use tokio::sync::oneshot;

pub struct Server {
    pub name: &'static str,
    pub run: fn() -> io::Result<()>,
}

/// The variables that would give one pool another size than the rest.
pub const SIZE_VARIABLES: [&str; 3] = ["SKUA_WORKERS", "TOKIO_WORKER_THREADS", "RAYON_NUM_THREADS"];

pub const ALL: [Server; 4] = [
    Server {
        name: "tokio + rayon",
        run: with_rayon,
    },
    Server {
        name: "keep your runtime",
        run: keep_the_runtime,
    },
    Server {
        name: "change the attribute",
        run: change_the_attribute,
    },
    Server {
        name: "one pool",
        run: one_pool,
    },
];

fn with_rayon() -> io::Result<()> {
    Runtime::new()?.block_on(serve_on_tokio(tiles::router(tile_on_rayon)))
}

fn keep_the_runtime() -> io::Result<()> {
    // Such a program needs none of skua's features, but this build has them.
    skua::Pool::builder().tokio(false).build_global()?;
    Runtime::new()?.block_on(serve_on_tokio(tiles::router(tiles::tile)))
}

#[skua::main(flavor = "multi_thread")]
async fn change_the_attribute() -> io::Result<()> {
    serve_on_tokio(tiles::router(tiles::tile)).await
}

#[skua::main]
async fn one_pool() -> io::Result<()> {
    let listener = tiles::listen(0).await?;
    skua::http::serve(listener, tiles::router(tiles::tile), pending()).await
}

async fn serve_on_tokio(routes: Router) -> io::Result<()> {
    let listener = tiles::listen(0).await?;
    // skua's `serve` sets this too.
    let listener = listener.tap_io(|stream| _ = stream.set_nodelay(true));
    axum::serve(listener, routes).await
}

async fn tile_on_rayon(tile: Tile) -> Response {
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
