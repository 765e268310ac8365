//! The end of `serve`, by its signal and by a drop.

use std::future::{pending, ready};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::routing::get;
use skua::time::timeout;

use crate::places::{everywhere, once};
use crate::server::{HTTP2_START, Server, VERSIONS, client, listen, read_to_end};
use support::{Count, Gate, linger, pool_of, until, watched};

/// Under the time after which `serve` drops a stalled client anyway, which would hide a fault.
const BEFORE_THE_TIMEOUT: Duration = Duration::from_secs(25);

#[test]
fn requests_in_flight_are_answered_in_full() {
    everywhere(async || {
        for version in VERSIONS {
            let (started, release) = (Gate::new(), Gate::new());
            // More than an HTTP/2 window, so that the handler ends long before its response does.
            let large = move || async move {
                started.open();
                release.opened().await;
                vec![7_u8; 3 << 20]
            };
            let server = Server::start(Router::new().route("/", get(large))).await;
            let idle = tokio::net::TcpStream::connect(server.address)
                .await
                .unwrap();
            let response = skua::spawn(client(version).get(server.url("/")).send());
            started.opened().await;

            server.shutdown.open();
            // It was accepted first, and its end shows that the shutdown has begun.
            idle.peek(&mut [0]).await.unwrap();
            assert!(!server.task.is_finished());
            release.open();
            let body = response.await.unwrap().unwrap().bytes().await.unwrap();
            assert_eq!(body.len(), 3 << 20);
            server.stop().await;
        }
    });
}

#[test]
fn idle_silent_and_stalled_connections_are_closed() {
    once(async || {
        let server = Server::start(Router::new().route("/", get(async || "ok"))).await;
        let starts = [b"", &b"GET / HT"[..], &HTTP2_START[..10], HTTP2_START];
        let mut raw = Vec::from(starts.map(|bytes| server.send(bytes)));
        for next in ["", "GET / HT"] {
            let mut client = server.send(b"GET / HTTP/1.1\r\n\r\n");
            client.read_exact(&mut [0]).unwrap();
            client.write_all(next.as_bytes()).unwrap();
            raw.push(client);
        }
        let kept_alive = VERSIONS.map(client);
        for client in &kept_alive {
            server.get(client, "/").await.unwrap();
        }

        timeout(BEFORE_THE_TIMEOUT, server.stop()).await.unwrap();
        for client in raw {
            read_to_end(client);
        }
    });
}

#[test]
fn a_signal_that_is_ready_at_once_accepts_nobody() {
    once(async || {
        let (listener, address) = listen().await;
        let mut client = TcpStream::connect(address).unwrap();
        client.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
        let serving = skua::http::serve(listener, Router::new(), ready(()));
        serving.await.unwrap();
        assert_eq!(read_to_end(client), "");
    });
}

#[test]
fn dropping_serve_ends_every_task_and_drops_the_service() {
    for is_shutting_down in [false, true] {
        watched(move || {
            let (pool, started, state) = (pool_of(2), Count::new(), Arc::new(()));
            let endless = move |State(state): State<Arc<()>>| async move {
                let _state = state;
                started.bump();
                pending::<()>().await;
            };
            let app = Router::new().route("/", get(endless));
            pool.block_on(async {
                let server = Server::start(app.with_state(Arc::clone(&state))).await;
                let silent = server.send(b"");
                let requests = VERSIONS.map(|v| skua::spawn(client(v).get(server.url("/")).send()));
                started.wait_for(2);
                if is_shutting_down {
                    server.shutdown.open();
                    linger();
                }
                server.task.abort();
                for request in requests {
                    assert!(request.await.unwrap().is_err());
                }
                assert_eq!(read_to_end(silent), "");
            });
            pool.wait_idle();
            until(|| Arc::strong_count(&state) == 1);
        });
    }
}
