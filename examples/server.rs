//! A hyper server on skua that answers at once while its cores render the Mandelbrot set.
//!
//! ```text
//! cargo run --release --example server -- 8080
//! ```
//!
//! It listens on 127.0.0.1 alone, and port 0 picks a free port.
//!
//! | Path | Answer |
//! |---|---|
//! | `/` | a page of tiles to zoom into |
//! | `/tile?zoom=2&x=1&y=1&size=256&iterations=500` | a PNG; every parameter has a default |
//! | `/health` | `ok` |
//!
//! This file is all that the server knows of skua. The application, in `tiles/`, is generic over
//! the executor, so that `cargo bench --bench health` can run it on tokio and rayon too.

pub mod tiles;

use std::convert::Infallible;
use std::process::ExitCode;
use std::{env, io};

use skua::{Builder, Handle, Pool, par};
use tokio::runtime::{self, Runtime};

use self::tiles::Executor;

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let port = match arguments.as_slice() {
        [port] => port.to_str().and_then(|port| port.parse().ok()),
        _ => None,
    };
    let Some(port) = port else {
        eprintln!("usage: server PORT\nPORT is from 0 to 65535, and 0 picks a free one.");
        return ExitCode::from(2);
    };
    let Err(error) = run(port);
    eprintln!("server: {error}");
    ExitCode::FAILURE
}

/// Serves on `port` until the process is ended.
pub fn run(port: u16) -> io::Result<Infallible> {
    let listener = tiles::listen(port)?;
    // Declared first, so dropped last: the pool's futures use it for as long as they live.
    let reactor = start_reactor()?;
    let pool = with_reactor(Pool::builder(), &reactor).build()?;
    // Spawned, so that it runs on the pool's threads, which are the ones that know the reactor.
    let serving = pool.spawn(tiles::serve(listener, pool.handle().clone()));
    serving.wait().map_err(io::Error::other)?
}

/// Starts a tokio runtime whose one thread only watches sockets and timers, and wakes futures.
pub fn start_reactor() -> io::Result<Runtime> {
    runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()
}

/// Lets every thread of the pool create tokio's sockets and timers.
pub fn with_reactor(builder: Builder, reactor: &Runtime) -> Builder {
    let reactor = reactor.handle().clone();
    builder.around_thread(move |thread| {
        let _context = reactor.enter();
        thread.run();
    })
}

impl Executor for Handle {
    fn detach(&self, future: impl Future<Output = ()> + Send + 'static) {
        self.spawn(future);
    }

    fn compute<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> impl Future<Output = Option<T>> + Send {
        let result = self.spawn_job(job).abort_on_drop();
        async { result.await.ok() }
    }

    fn for_each_row(pixels: &mut [u8], row_bytes: usize, fill: impl Fn(usize, &mut [u8]) + Sync) {
        par::chunks_mut(pixels, row_bytes, fill);
    }
}
