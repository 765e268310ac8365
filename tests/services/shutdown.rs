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
use support::{Count, Gate, linger, on_drop, pool_of, until, watched};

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

#[test]
fn a_head_that_is_half_received_at_the_shutdown_is_answered() {
    once(async || {
        let server = Server::start(Router::new().route("/", get(async || "the answer"))).await;
        let first = server.send(b"GET / HT");
        let mut second = server.send(b"GET /none HTTP/1.1\r\n\r\n");
        second.read_exact(&mut [0]).unwrap();
        second.write_all(b"GET / HT").unwrap();
        let mut http2 = server.send(&[HTTP2_START, &[0, 0, 3, 1, 5]].concat());
        // Its end shows that the shutdown has begun, and its answer that the others were accepted.
        let mut idle = server.send(b"GET / HTTP/1.1\r\n\r\n");
        idle.read_exact(&mut [0]).unwrap();
        linger();
        server.shutdown.open();
        read_to_end(idle);
        linger();

        http2.write_all(&[0, 0, 0, 1, 0x82, 0x86, 0x84]).unwrap();
        for mut client in [first, second] {
            client.write_all(b"TP/1.1\r\n\r\n").unwrap();
            assert!(read_to_end(client).ends_with("the answer"));
        }
        let mut reply = Vec::new();
        while !reply.ends_with(b"the answer") {
            let mut byte = [0];
            http2.read_exact(&mut byte).unwrap();
            reply.extend(byte);
        }
        drop(http2);
        server.stop().await;
    });
}

#[test]
fn dropping_serve_drops_a_handler_that_is_always_ready() {
    for version in VERSIONS {
        for loops_on_tokio in [true, false] {
            once(async move || {
                let (started, dropped) = (Gate::new(), Gate::new());
                let endless = move || async move {
                    let _guard = on_drop(move || dropped.open());
                    let mutex = tokio::sync::Mutex::new(());
                    started.open();
                    while !dropped.is_open() {
                        if loops_on_tokio {
                            drop(mutex.lock().await);
                        } else {
                            // This handle is finished, so it yields only in an aborted task.
                            let task = skua::spawn_blocking(|| ());
                            until(|| task.is_finished());
                            _ = task.await;
                        }
                    }
                };
                let server = Server::start(Router::new().route("/", get(endless))).await;
                let request = skua::spawn(client(version).get(server.url("/")).send());
                started.opened().await;
                server.task.abort();
                dropped.opened().await;
                assert!(request.await.unwrap().is_err());
            });
        }
    }
}

#[test]
fn a_shutdown_reaches_a_connection_whose_handler_spends_tokios_budget() {
    once(async || {
        let (started, release) = (Gate::new(), Gate::new());
        let busy = move || async move {
            let mutex = tokio::sync::Mutex::new(());
            started.open();
            while !release.is_open() {
                drop(mutex.lock().await);
            }
            // The shutdown was signalled before `release`, so the next poll has seen it.
            for _ in 0..1000 {
                drop(mutex.lock().await);
            }
        };
        let server = Server::start(Router::new().route("/", get(busy))).await;
        let (silent, client) = (server.send(b""), server.send(b"GET / HTTP/1.1\r\n\r\n"));
        started.opened().await;
        server.shutdown.open();
        read_to_end(silent);
        linger();
        release.open();
        assert!(read_to_end(client).contains("connection: close"));
    });
}
