//! What the `server` example does with the tile of a client that leaves.
//!
//! No client can see that, so the server's code runs in this process, on a pool of one worker,
//! with rows that the test counts.

use std::future::poll_fn;
use std::io::Write;
use std::net::{SocketAddr, TcpStream};
use std::pin::pin;

use hyper::Method;
use skua::Pool;
use tiles::Tile;
use tiles::client::Client;
use tokio::net::TcpListener;

use support::{Count, Gate, hold, on_drop, with_pool};

/// What happens to the one tile that a test asks for.
#[derive(Clone, Copy)]
struct Observed {
    queued: Gate,
    /// The handler has been dropped. Each row waits for this.
    abandoned: Gate,
    rows: Count,
}

impl Observed {
    fn new() -> Self {
        Self {
            queued: Gate::new(),
            abandoned: Gate::new(),
            rows: Count::new(),
        }
    }

    /// Starts a server that stops once the tile is abandoned, and asks it for the tile.
    fn request(self, pool: &Pool) -> (SocketAddr, TcpStream) {
        let handler = move |tile: Tile| async move {
            let _abandoned = on_drop(|| self.abandoned.open());
            let mut drawing = pin!(tiles::draw(tile.size, move |_, _| {
                self.rows.bump();
                self.abandoned.wait();
            }));
            poll_fn(|cx| {
                let poll = drawing.as_mut().poll(cx);
                self.queued.open();
                poll
            })
            .await
        };
        let listener = pool.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap();
        let stop = self.abandoned.opened();
        pool.spawn(skua::http::serve(listener, tiles::router(handler), stop));

        let mut client = TcpStream::connect(address).unwrap();
        let request = b"GET /tile HTTP/1.1\r\nHost: localhost\r\n\r\n";
        client.write_all(request).unwrap();
        (address, client)
    }
}

#[test]
fn health_overtakes_a_queued_tile_and_a_client_that_leaves_cancels_it() {
    with_pool(1, |pool| {
        let held = hold(pool, 1);
        let tile = Observed::new();
        let (address, leaver) = tile.request(pool);
        tile.queued.wait();
        let health = Client::connect(address)
            .unwrap()
            .request(Method::GET, "/health");
        assert_eq!(health.unwrap().body(), "ok\n");

        drop(leaver);
        tile.abandoned.wait();
        drop(held);
        pool.wait_idle();
        assert_eq!(tile.rows.get(), 0);
    });
}

#[test]
fn a_tile_that_has_started_stops_when_its_client_leaves() {
    with_pool(1, |pool| {
        let tile = Observed::new();
        let (_, leaver) = tile.request(pool);
        tile.rows.wait_for(1);
        drop(leaver);
        pool.wait_idle();
        assert_eq!(tile.rows.get(), 1);
    });
}
