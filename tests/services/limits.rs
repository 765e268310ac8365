//! What `serve` refuses. Its time limits have unit tests, which can shorten them.

use std::io::{Read, Write};
use std::net::TcpStream;

use axum::Router;
use axum::http::StatusCode;
use axum::routing::get;

use crate::places::once;
use crate::server::{HTTP2_START, Server, VERSIONS, client, read_to_end};

async fn start() -> Server {
    Server::start(Router::new().route("/", get(async || "ok"))).await
}

#[test]
fn a_large_head_is_served_and_an_oversized_one_is_refused() {
    once(async || {
        let server = start().await;
        for version in VERSIONS {
            let status = async |kib: usize| {
                let request = client(version).get(server.url("/"));
                let response = request.header("cookie", "a".repeat(kib << 10)).send().await;
                response.ok().map(|response| response.status())
            };
            // The server may hang up while the client is still sending.
            let refusals = [Some(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE), None];
            assert!(refusals.contains(&status(200).await), "{version:?}");
            assert_eq!(status(60).await, Some(StatusCode::OK), "{version:?}");
        }
    });
}

#[test]
fn a_head_with_no_end_in_64_kib_gets_a_431() {
    once(async || {
        let mut head = b"GET / HTTP/1.1\r\ncookie: ".to_vec();
        head.resize(64 << 10, b'a');
        let response = read_to_end(start().await.send(&head));
        assert!(response.starts_with("HTTP/1.1 431"), "{response}");
    });
}

#[test]
fn a_head_may_have_100_fields() {
    once(async || {
        let server = start().await;
        for (fields, status) in [(100, " 200 "), (101, " 431 ")] {
            let head = format!("GET / HTTP/1.0\r\n{}\r\n", "a: b\r\n".repeat(fields));
            let response = read_to_end(server.send(head.as_bytes()));
            assert!(response.contains(status), "{response}");
        }
    });
}

#[test]
fn http2_announces_its_limits_and_websockets() {
    once(async || {
        let mut client = start().await.send(HTTP2_START);
        let mut header = [0; 9];
        client.read_exact(&mut header).unwrap();
        let mut settings = vec![0; usize::from(header[2])];
        client.read_exact(&mut settings).unwrap();
        let settings: &[[u8; 6]] = settings.as_chunks().0;
        assert!(settings.contains(&[0, 3, 0, 0, 0, 200]), "streams");
        assert!(settings.contains(&[0, 6, 0, 1, 0, 0]), "bytes of a head");
        assert!(settings.contains(&[0, 8, 0, 0, 0, 1]), "extended CONNECT");
    });
}

#[test]
fn bad_clients_do_not_end_the_server() {
    once(async || {
        let server = start().await;
        drop(TcpStream::connect(server.address).unwrap());
        drop(server.send(b"GET / HT"));
        assert!(read_to_end(server.send(b"\x16\x03\x01 no HTTP\r\n")).starts_with("HTTP/1.1 400"));
        let mut confused = server.send(HTTP2_START);
        confused.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
        assert!(!read_to_end(confused).contains("ok"));

        for version in VERSIONS {
            assert_eq!(server.get(&client(version), "/").await.unwrap(), "ok");
        }
        server.stop().await;
    });
}
