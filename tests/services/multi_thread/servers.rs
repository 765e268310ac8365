//! The accept loops of axum and tonic, and their clients.

use std::net::SocketAddr;

use axum::Router;
use axum::body::Bytes;
use axum::extract::ConnectInfo;
use axum::http::Version;
use axum::routing::{get, post};
use futures::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::block_in_place;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use crate::server::{client, listen};
use support::child::isolated as run;
use support::{Count, Gate};

on_both!(
    axum_knows_the_clients_address,
    axum_answers_a_request_in_flight_before_it_stops,
    reqwest_reaches_handlers_that_block_side_by_side,
    tonics_server_answers_streams_and_stops,
);

async fn axum_knows_the_clients_address() {
    let (listener, address) = listen().await;
    let peer = async |ConnectInfo(peer): ConnectInfo<SocketAddr>| peer.to_string();
    let app = Router::new().route("/", get(peer));
    let app = app.into_make_service_with_connect_info::<SocketAddr>();
    tokio::spawn(axum::serve(listener, app).into_future());

    let mut stream = TcpStream::connect(address).await.unwrap();
    let own_address = stream.local_addr().unwrap().to_string();
    stream.write_all(b"GET / HTTP/1.0\r\n\r\n").await.unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).await.unwrap();
    assert!(response.ends_with(&own_address), "{response}");
}

async fn axum_answers_a_request_in_flight_before_it_stops() {
    let (listener, address) = listen().await;
    let (arrived, release) = (Gate::new(), Gate::new());
    let slow = move || async move {
        arrived.open();
        release.opened().await;
        "late"
    };
    let server = axum::serve(listener, Router::new().route("/", get(slow)));
    let server = server.with_graceful_shutdown(arrived.opened());
    let server = tokio::spawn(server.into_future());
    let request = client(Version::HTTP_11).get(format!("http://{address}/"));
    let response = tokio::spawn(request.send());

    arrived.opened().await;
    block_in_place(support::linger);
    assert!(!server.is_finished());
    release.open();
    let response = response.await.unwrap().unwrap();
    assert_eq!(response.text().await.unwrap(), "late");
    server.await.unwrap().unwrap();
}

async fn reqwest_reaches_handlers_that_block_side_by_side() {
    const SIZES: [usize; 4] = [0, 10, 70_000, 1_200_000];
    let (listener, address) = listen().await;
    let met = Count::new();
    let echo = move |body: Bytes| async move {
        block_in_place(|| met.meet(SIZES.len()));
        body
    };
    tokio::spawn(axum::serve(listener, Router::new().route("/", post(echo))).into_future());

    let client = client(Version::HTTP_11);
    join_all(SIZES.map(async |size| {
        let request = client.post(format!("http://{address}/"));
        let response = request.body(vec![7; size]).send().await.unwrap();
        assert!(response.bytes().await.unwrap() == vec![7; size]);
    }))
    .await;
}

async fn tonics_server_answers_streams_and_stops() {
    let (listener, address) = listen().await;
    let (reporter, health) = tonic_health::server::health_reporter();
    let (incoming, stop) = (TcpIncoming::from(listener), Gate::new());
    let server = Server::builder().add_service(health);
    let server = tokio::spawn(server.serve_with_incoming_shutdown(incoming, stop.opened()));
    crate::grpc::assert_answers_and_streams(format!("http://{address}"), &reporter).await;
    stop.open();
    server.await.unwrap().unwrap();
}
