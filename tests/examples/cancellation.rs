//! What the `server` example does with a tile that is still queued.
//!
//! No client can see the queue, so the server's code runs in this process, on a pool whose only
//! worker the test holds.

#[path = "../../examples/server.rs"]
#[expect(dead_code, reason = "the example's `main` is not this program's")]
mod example;

use std::io::Write;
use std::net::{Ipv4Addr, TcpListener, TcpStream};

use hyper::Method;
use skua::Handle;

use self::example::tiles::{self, Executor};
use crate::client::Client;
use crate::support::{Gate, hold, on_drop, watched, workers};

/// The example's own executor, with a gate for each thing that can happen to its one job.
#[derive(Clone)]
struct Observed {
    pool: Handle,
    queued: Gate,
    /// The future of the job's result has been dropped.
    abandoned: Gate,
    started: Gate,
}

impl Executor for Observed {
    fn detach(&self, future: impl Future<Output = ()> + Send + 'static) {
        self.pool.detach(future);
    }

    async fn compute<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Option<T> {
        let _abandoned = on_drop(|| self.abandoned.open());
        let started = self.started;
        let result = self.pool.compute(move || {
            started.open();
            job()
        });
        self.queued.open();
        result.await
    }

    fn for_each_row(pixels: &mut [u8], row_bytes: usize, fill: impl Fn(usize, &mut [u8]) + Sync) {
        Handle::for_each_row(pixels, row_bytes, fill);
    }
}

#[test]
fn health_overtakes_a_queued_tile_and_a_client_that_leaves_cancels_it() {
    watched(|| {
        let reactor = example::start_reactor().unwrap();
        let pool = example::with_reactor(workers(1), &reactor).build().unwrap();
        let held = hold(&pool, 1);

        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let address = listener.local_addr().unwrap();
        let tile = Observed {
            pool: pool.handle().clone(),
            queued: Gate::new(),
            abandoned: Gate::new(),
            started: Gate::new(),
        };
        let serving = pool.spawn(tiles::serve(listener, tile.clone()));

        let mut leaver = TcpStream::connect(address).unwrap();
        leaver
            .write_all(b"GET /tile HTTP/1.1\r\nHost: localhost\r\n\r\n")
            .unwrap();
        tile.queued.wait();
        let health = Client::connect(address)
            .unwrap()
            .request(Method::GET, "/health");
        assert_eq!(health.unwrap().body(), "ok\n");

        drop(leaver);
        tile.abandoned.wait();
        drop(held);
        serving.abort();
        pool.wait_idle();
        assert!(!tile.started.is_open());
    });
}
