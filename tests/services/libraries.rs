//! axum, reqwest, tonic and hyper, as servers and as clients on the same pool.

use std::convert::Infallible;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::WebSocketUpgrade;
use axum::http::{Request, Response};
use axum::routing::{any, get, post};
use futures::{SinkExt, StreamExt, stream};
use hyper::{client, server};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use skua::Handle;
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::Message;
use tonic::service::Routes;

use crate::places::everywhere;
use crate::server::{Server, VERSIONS, client, listen};
use support::Gate;

#[test]
fn reqwest_talks_to_axum_over_both_versions() {
    everywhere(async || {
        let echo = post(async |body: Bytes| body);
        let server = Server::start(Router::new().route("/", echo)).await;
        for version in VERSIONS {
            let client = client(version);
            // The largest is more than an HTTP/2 window.
            let exchanges = [0, 10, 1_200_000].map(async |size| {
                let request = client.post(server.url("/")).body(vec![7; size]);
                let response = request.send().await.unwrap();
                assert_eq!(response.version(), version);
                assert!(response.bytes().await.unwrap() == vec![7; size]);
            });
            futures::future::join_all(exchanges).await;
        }
        server.stop().await;
    });
}

#[test]
fn a_streamed_body_arrives_chunk_by_chunk() {
    everywhere(async || {
        for version in VERSIONS {
            let read = Gate::new();
            let chunks = move || async move {
                let second = async move {
                    read.opened().await;
                    "second"
                };
                let chunks = stream::iter(["first"]).chain(stream::once(second));
                Body::from_stream(chunks.map(Ok::<_, Infallible>))
            };
            let server = Server::start(Router::new().route("/", get(chunks))).await;
            let mut response = client(version).get(server.url("/")).send().await.unwrap();
            assert_eq!(response.chunk().await.unwrap().unwrap(), "first");
            read.open();
            assert_eq!(response.text().await.unwrap(), "second");
            server.stop().await;
        }
    });
}

#[test]
fn a_websocket_echoes_and_outlives_the_server() {
    everywhere(async || {
        let echo = async |upgrade: WebSocketUpgrade| {
            upgrade.on_upgrade(async |socket| {
                let (sink, stream) = socket.split();
                _ = stream.forward(sink).await;
            })
        };
        let server = Server::start(Router::new().route("/", any(echo))).await;
        let stream = TcpStream::connect(server.address).await.unwrap();
        let url = format!("ws://{}/", server.address);
        let (mut socket, _) = tokio_tungstenite::client_async(url, stream).await.unwrap();
        let mut expect_echo = async |text: &str| {
            socket.send(Message::text(text)).await.unwrap();
            assert_eq!(socket.next().await.unwrap().unwrap(), Message::text(text));
        };
        expect_echo("before").await;
        server.stop().await;
        expect_echo("after").await;
    });
}

#[test]
fn tonics_health_service_answers_and_streams() {
    everywhere(async || {
        let (reporter, health) = tonic_health::server::health_reporter();
        let server = Server::start(Routes::new(health).prepare()).await;
        crate::grpc::assert_answers_and_streams(server.url(""), &reporter).await;
        server.stop().await;
    });
}

#[test]
fn a_handle_is_an_executor_for_hypers_server_and_client() {
    everywhere(async || {
        let (listener, address) = listen().await;
        let hello = async |_| Ok::<_, Infallible>(Response::new("hello".to_owned()));
        let service = TowerToHyperService::new(tower::service_fn(hello));
        let near = TokioIo::new(TcpStream::connect(address).await.unwrap());
        let far = TokioIo::new(listener.accept().await.unwrap().0);
        let builder = server::conn::http2::Builder::new(Handle::current());
        skua::spawn(builder.serve_connection(far, service));

        let handshake = client::conn::http2::handshake(Handle::current(), near);
        let (mut sender, connection) = handshake.await.unwrap();
        skua::spawn(connection);
        let request = Request::get(format!("http://{address}/")).body(String::new());
        let response = sender.send_request(request.unwrap()).await.unwrap();
        let body = axum::body::to_bytes(Body::new(response.into_body()), 100);
        assert_eq!(body.await.unwrap(), "hello");
    });
}
