//! With the feature `tokio`: who drives tokio's I/O, its tasks and its budget.
//!
//! `tests/services` uses the libraries that stand on them.

#![cfg(feature = "tokio")]

mod assumptions;
mod budget;
mod contexts;
mod liveness;
mod stopping;
mod tasks;
mod threads;
mod trees;
mod workers;

use std::net::Ipv4Addr;
use std::time::Duration;

use tokio::net::UdpSocket;

/// Runs `test` with the builder of a pool that drives tokio itself, and with one that gives it workers.
fn in_both_modes(test: impl Fn(skua::Builder) + Copy + Send + 'static) {
    for count in [0, 2] {
        println!("with `tokio_workers({count})`");
        support::watched(move || test(support::workers(1).tokio_workers(count)));
    }
}

/// Ends only if some thread drives tokio's timers and sockets meanwhile.
async fn round_trip() {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
    let mut buffer = [0; 8];
    let send = async {
        tokio::time::sleep(Duration::from_millis(1)).await;
        socket.send_to(b"ping", socket.local_addr()?).await
    };
    let (received, sent) = futures::join!(socket.recv(&mut buffer), send);
    assert_eq!((received.unwrap(), sent.unwrap()), (4, 4));
}
