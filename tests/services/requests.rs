//! How `serve` hands a request to its service, and what a failure there costs.

use std::future::{Ready, pending, ready};
use std::io::Write;
use std::net::SocketAddr;
use std::task::{Context, Poll};

use axum::http::{Request, Response, Version};
use axum::routing::get;
use axum::{Extension, Router};
use futures::FutureExt;
use hyper::body::Incoming;
use tower::Service;
use tower::limit::ConcurrencyLimit;

use crate::places::once;
use crate::server::{Server, VERSIONS, client, read_to_end};
use support::{Count, Gate, linger, named, on_drop, thread_name, watched};

/// Answers with the client's address.
fn addresses() -> Router {
    let address = async |Extension(client): Extension<SocketAddr>| client.to_string();
    Router::new().route("/", get(address))
}

#[test]
fn a_request_carries_its_clients_address() {
    once(async || {
        let server = Server::start(addresses()).await;
        let client = server.send(b"GET / HTTP/1.0\r\n\r\n");
        let address = client.local_addr().unwrap();
        assert!(read_to_end(client).ends_with(&format!("\r\n\r\n{address}")));
    });
}

#[test]
fn handlers_and_their_jobs_run_on_the_current_pool() {
    watched(|| {
        named("mine").block_on(async {
            let names = async || thread_name() + " " + &skua::spawn_job(thread_name).await.unwrap();
            let server = Server::start(Router::new().route("/", get(names))).await;
            for version in VERSIONS {
                let names = server.get(&client(version), "/").await.unwrap();
                assert!(
                    names.split(' ').all(|name| name.starts_with("mine")),
                    "{names}"
                );
            }
        });
    });
}

#[test]
fn a_panic_costs_its_http1_connection_or_its_http2_stream() {
    async fn fail() {
        panic!("in a handler");
    }
    once(async || {
        let server = Server::start(addresses().route("/fail", get(fail))).await;
        for version in VERSIONS {
            let mut bystander = server.send(b"GET / HTTP/1.0\r\n");
            let client = client(version);
            let before = server.get(&client, "/").await.unwrap();
            assert!(server.get(&client, "/fail").await.is_err());
            let after = server.get(&client, "/").await.unwrap();
            if version == Version::HTTP_2 {
                assert_eq!(before, after, "the connection is the same");
            }
            bystander.write_all(b"\r\n").unwrap();
            assert!(read_to_end(bystander).starts_with("HTTP/1.0 200"));
        }
        server.stop().await;
    });
}

#[test]
fn a_client_that_leaves_has_its_handler_dropped() {
    once(async || {
        for version in VERSIONS {
            let (started, dropped) = (Gate::new(), Gate::new());
            let endless = move || async move {
                let _dropped = on_drop(|| dropped.open());
                started.open();
                pending::<()>().await;
            };
            let server = Server::start(Router::new().route("/", get(endless))).await;
            let request = skua::spawn(client(version).get(server.url("/")).send());
            started.opened().await;
            request.abort();
            dropped.opened().await;
        }
    });
}

/// Ready once a gate is open, for one call, and a clone is not ready. It counts its clones.
struct Strict {
    gate: Gate,
    fails: bool,
    is_ready: bool,
    clones: Count,
}

impl Strict {
    fn new(gate: Gate) -> Self {
        Self {
            gate,
            fails: false,
            is_ready: false,
            clones: Count::new(),
        }
    }
}

impl Clone for Strict {
    fn clone(&self) -> Self {
        self.clones.bump();
        Self {
            is_ready: false,
            ..*self
        }
    }
}

impl Service<Request<Incoming>> for Strict {
    type Response = Response<String>;
    type Error = &'static str;
    type Future = Ready<Result<Response<String>, &'static str>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), &'static str>> {
        std::task::ready!(self.gate.opened().poll_unpin(cx));
        self.is_ready = true;
        Poll::Ready(if self.fails { Err("broken") } else { Ok(()) })
    }

    fn call(&mut self, _: Request<Incoming>) -> Self::Future {
        let was_ready = std::mem::take(&mut self.is_ready);
        ready(Ok(Response::new(format!("ready: {was_ready}"))))
    }
}

#[test]
fn a_request_waits_until_the_service_is_ready() {
    once(async || {
        for (version, fails) in VERSIONS.into_iter().flat_map(|v| [(v, false), (v, true)]) {
            let gate = Gate::new();
            let service = Strict {
                fails,
                ..Strict::new(gate)
            };
            let (server, client) = (Server::start(service).await, client(version));
            skua::spawn_blocking(move || {
                gate.wait_for_futures(2);
                gate.open();
            });
            // The first has to wait, and the second does not.
            for _ in 0..2 {
                let answer = server.get(&client, "/").await.ok();
                assert_eq!(answer.as_deref(), (!fails).then_some("ready: true"));
            }
            server.stop().await;
        }
    });
}

#[test]
fn a_service_that_is_ready_is_cloned_once_for_a_connection() {
    once(async || {
        let service = Strict::new(Gate::new());
        service.gate.open();
        let clones = service.clones;
        let server = Server::start(service).await;
        let requests = "GET / HTTP/1.1\r\n\r\n".repeat(4) + "GET / HTTP/1.0\r\n\r\n";
        let responses = read_to_end(server.send(requests.as_bytes()));
        assert_eq!(responses.matches("ready: true").count(), 5);
        assert_eq!(clones.get(), 1);
    });
}

#[test]
fn a_concurrency_limit_holds_and_loses_no_permit() {
    once(async || {
        for version in VERSIONS {
            let (started, release) = (Count::new(), Gate::new());
            let handler = move || async move {
                started.bump();
                release.opened().await;
            };
            let app = Router::new().route("/", get(handler));
            let server = Server::start(ConcurrencyLimit::new(app, 1)).await;
            let client = client(version);
            let requests = [(); 4].map(|()| skua::spawn(client.get(server.url("/")).send()));
            started.wait_for(1);
            linger();
            assert_eq!(started.get(), 1);
            release.open();
            for request in requests {
                assert!(request.await.unwrap().unwrap().status().is_success());
            }
            server.get(&client, "/").await.unwrap();
        }
    });
}
