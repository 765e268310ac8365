//! Draws tiles on skua's workers. The handler may be a task of tokio's or of skua's.

use axum::response::Response;

use crate::{Image, Tile, png};

/// The handler of `/tile`.
pub async fn tile(tile: Tile) -> Response {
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
    png(job.abort_on_drop().await.ok())
}
