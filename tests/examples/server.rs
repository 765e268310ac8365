//! The `server` example, over HTTP.

use std::io::Cursor;
use std::net::{Ipv4Addr, TcpListener};

use hyper::body::Bytes;
use hyper::header::{ALLOW, CONTENT_TYPE};
use hyper::{Method, Response, StatusCode};
use tiles::client::Client;

use support::program::{Outcome, example};
use support::server_process::ServerProcess;
use support::watched;

/// Runs `test` with a connection to a new server.
fn with_server(test: fn(&mut Client)) {
    watched(move || {
        let server = ServerProcess::start(example("server").arg("0")).unwrap();
        assert_eq!(server.address().ip(), Ipv4Addr::LOCALHOST);
        test(&mut Client::connect(server.address()).unwrap());
    });
}

fn get(client: &mut Client, path: &str) -> Response<Bytes> {
    client.request(Method::GET, path).unwrap()
}

fn text(response: &Response<Bytes>) -> &str {
    str::from_utf8(response.body()).unwrap()
}

/// Fetches and decodes a tile, as rows of RGB pixels.
fn tile(client: &mut Client, query: &str) -> Vec<Vec<[u8; 3]>> {
    let response = get(client, &format!("/tile?{query}"));
    assert_eq!(
        response.headers()[CONTENT_TYPE],
        "image/png",
        "{response:?}"
    );
    let mut reader = png::Decoder::new(Cursor::new(response.body()))
        .read_info()
        .unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut bytes).unwrap();
    assert_eq!(frame.width, frame.height);
    let rows = bytes.chunks(frame.line_size);
    rows.map(|row| row.as_chunks().0.to_vec()).collect()
}

#[test]
fn serves_the_page_and_the_health_check() {
    with_server(|client| {
        let page = get(client, "/");
        assert_eq!(page.headers()[CONTENT_TYPE], "text/html; charset=utf-8");
        assert!(text(&page).contains("/tile?"));
        let health = get(client, "/health");
        assert_eq!((health.status(), text(&health)), (StatusCode::OK, "ok\n"));
    });
}

#[test]
fn the_default_tile_is_the_whole_set() {
    with_server(|client| {
        let rows = tile(client, "");
        assert_eq!(rows.len(), 256);
        assert_eq!(rows[128][192], [0; 3], "the origin is in the set");
        assert_ne!(rows[0][0], [0; 3], "the corner is outside it");
        assert!(
            rows.iter().eq(rows.iter().rev()),
            "the set mirrors in the real axis"
        );
    });
}

#[test]
fn a_tile_is_a_quarter_of_the_one_above_it() {
    with_server(|client| {
        let whole = tile(client, "size=64");
        let top_right: Vec<_> = whole[..32].iter().map(|row| &row[32..]).collect();
        assert_eq!(tile(client, "zoom=1&x=1&y=0&size=32"), top_right);
    });
}

#[test]
fn accepts_each_parameter_at_its_limits() {
    with_server(|client| {
        assert_eq!(tile(client, "size=512&iterations=1").len(), 512);
        let corner = "zoom=40&x=1099511627775&y=1099511627775&size=1&iterations=5000";
        assert_eq!(tile(client, corner).len(), 1);
    });
}

#[test]
fn a_bad_parameter_gets_a_400_that_names_it() {
    with_server(|client| {
        for (query, name) in [
            ("size=0", "size"),
            ("size=513", "size"),
            ("size=99999999999999999999999", "size"),
            ("size", "size"),
            ("iterations=5001", "iterations"),
            ("iterations=NaN", "iterations"),
            ("zoom=41", "zoom"),
            ("zoom=1&x=2", "x"),
            ("y=-1", "y"),
            ("x=0&x=0", "x"),
            ("colour=red", "colour"),
        ] {
            let response = get(client, &format!("/tile?{query}"));
            assert_eq!(response.status(), StatusCode::BAD_REQUEST, "{query}");
            assert!(
                text(&response).starts_with(&format!("`{name}`")),
                "{response:?}"
            );
        }
    });
}

#[test]
fn refuses_other_paths_and_methods() {
    with_server(|client| {
        assert_eq!(get(client, "/tiles").status(), StatusCode::NOT_FOUND);
        for path in ["/tile", "/tiles"] {
            let response = client.request(Method::POST, path).unwrap();
            assert_eq!(response.status(), StatusCode::METHOD_NOT_ALLOWED);
            assert_eq!(response.headers()[ALLOW], "GET, HEAD");
        }
        let head = client.request(Method::HEAD, "/health").unwrap();
        assert_eq!((head.status(), text(&head)), (StatusCode::OK, ""));
    });
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_stops_it_cleanly_though_a_client_stays_connected() {
    watched(|| {
        let server = ServerProcess::start(example("server").arg("0")).unwrap();
        let mut client = Client::connect(server.address()).unwrap();
        // It listens for the signal before it answers anyone.
        assert_eq!(tile(&mut client, "size=8").len(), 8);
        assert_eq!(server.interrupt().unwrap().code(), Some(0));
    });
}

#[test]
fn a_missing_or_bad_port_prints_the_usage() {
    watched(|| {
        for arguments in [&[][..], &["65536"], &["http"]] {
            Outcome::of(example("server").args(arguments)).assert_failure(2, "usage: server PORT");
        }
    });
}

#[test]
fn a_port_in_use_is_named() {
    watched(|| {
        let taken = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let address = taken.local_addr().unwrap();
        let outcome = Outcome::of(example("server").arg(address.port().to_string()));
        outcome.assert_failure(1, &format!("cannot listen on {address}"));
    });
}
