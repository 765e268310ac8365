//! The service that `docs/services.md` moves, before and after.

use std::io::Write;
use std::net::TcpStream;

use crate::server::read_to_end;
use support::program::example;
use support::server_process::ServerProcess;
use support::watched;

#[test]
fn the_service_answers_the_same_before_and_after() {
    for name in ["service_on_tokio", "service_on_skua"] {
        watched(move || {
            let server = ServerProcess::start(&mut example(name)).unwrap();
            let mut client = TcpStream::connect(server.address()).unwrap();
            client
                .write_all(b"GET /primes/100 HTTP/1.0\r\n\r\n")
                .unwrap();
            let response = read_to_end(client);
            assert!(response.ends_with("\r\n\r\n25"), "{name}: {response}");
        });
    }
}

#[test]
fn the_manuals_diff_is_the_difference() {
    let before: Vec<_> = include_str!("on_tokio.rs").lines().collect();
    let after: Vec<_> = include_str!("on_skua.rs").lines().collect();
    assert_eq!(before.len(), after.len());
    let mut difference = Vec::new();
    for (old, new) in before.into_iter().zip(after) {
        if old == new {
            difference.push(format!(" {old}").trim_end().to_owned());
        } else {
            difference.extend([format!("-{old}"), format!("+{new}")]);
        }
    }
    let page = include_str!("../../../docs/services.md").lines();
    let block = page.skip_while(|line| *line != "```diff").skip(1);
    let block: Vec<_> = block.take_while(|line| *line != "```").collect();
    assert_eq!(block, difference);
}
