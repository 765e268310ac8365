//! A socket and a wide tree of spawns share a worker, and neither harms the other.

use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use support::shapes::{Gauge, MOST_QUEUED, without_a_monitor};
use support::*;

struct Tree {
    alive: Gauge,
    sender: UdpSocket,
    reader: SocketAddr,
    /// Set once the last datagram has been read. With many to read, the reader would yield.
    may_send: AtomicBool,
}

/// Its leaves spawn jobs, which changes where a future goes that I/O wakes.
fn grow(tree: Arc<Tree>, depth: u32) {
    tree.alive.raise();
    skua::spawn(async move {
        if depth > 0 {
            (0..2).for_each(|_| grow(Arc::clone(&tree), depth - 1));
        } else {
            skua::spawn_job(|| ());
            if tree.may_send.swap(false, SeqCst) {
                tree.sender.send_to(&[0], tree.reader).unwrap();
            }
        }
        tree.alive.lower();
    });
}

#[test]
fn a_future_that_io_wakes_does_not_make_a_tree_wide() {
    without_a_monitor(1, |pool| {
        let socket = pool.block_on(tokio::net::UdpSocket::bind("127.0.0.1:0"));
        let (socket, read) = (socket.unwrap(), Count::new());
        let tree = Arc::new(Tree {
            alive: Gauge::default(),
            sender: UdpSocket::bind("127.0.0.1:0").unwrap(),
            reader: socket.local_addr().unwrap(),
            may_send: AtomicBool::new(true),
        });
        let (for_reader, for_root) = (Arc::clone(&tree), Arc::clone(&tree));
        pool.spawn(async move {
            while socket.recv(&mut [0]).await.is_ok() {
                read.bump();
                for_reader.may_send.store(true, SeqCst);
            }
        });
        pool.spawn(async move { grow(for_root, 18) });
        read.wait_for(1);
        until(|| pool.metrics().alive == 1);
        assert!(tree.alive.peak() <= MOST_QUEUED, "{}", tree.alive.peak());
    });
}
