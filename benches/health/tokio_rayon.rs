//! The tile server as it is written without skua: futures on tokio, and CPU work on rayon.

use std::convert::Infallible;
use std::{io, thread};

use rayon::prelude::*;
use tokio::runtime;
use tokio::sync::oneshot;

use crate::server::tiles::{self, Executor};

/// Serves on `port` until the process is ended, with a thread of each pool for each core.
pub fn run(port: u16) -> io::Result<Infallible> {
    let listener = tiles::listen(port)?;
    let cores = thread::available_parallelism()?.get();
    let rayon = rayon::ThreadPoolBuilder::new().num_threads(cores);
    rayon.build_global().map_err(io::Error::other)?;
    let tokio = runtime::Builder::new_multi_thread()
        .worker_threads(cores)
        .enable_all()
        .build()?;
    tokio.block_on(tokio.spawn(tiles::serve(listener, TokioRayon)))?
}

#[derive(Clone)]
struct TokioRayon;

impl Executor for TokioRayon {
    fn detach(&self, future: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(future);
    }

    fn compute<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> impl Future<Output = Option<T>> + Send {
        let (sender, result) = oneshot::channel();
        rayon::spawn(move || {
            if !sender.is_closed() {
                _ = sender.send(job());
            }
        });
        async { result.await.ok() }
    }

    fn for_each_row(pixels: &mut [u8], row_bytes: usize, fill: impl Fn(usize, &mut [u8]) + Sync) {
        let rows = pixels.par_chunks_mut(row_bytes).enumerate();
        rows.for_each(|(row, bytes)| fill(row, bytes));
    }
}
