//! A tree of spawns keeps few of its tasks alive at once, however wide it is.
//!
//! A rescue from a worker that has lost its core opens further branches, as often as the machine is
//! crowded. So these pools have no monitor.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::future::BoxFuture;
use skua::{Handle, JoinHandle};

use support::shapes::{Gauge, MOST_QUEUED, without_a_monitor};
use support::*;

/// In a tree that awaits its children, the ancestors of each queued task are alive too.
const MOST_AWAITED: usize = 3 * MOST_QUEUED;

/// Breadth first, all of its 524,288 leaves are alive at once.
const DEPTH: u32 = 19;

struct Tree {
    handle: Handle,
    alive: Gauge,
}

fn detached(tree: &Arc<Tree>, kind: Kind, depth: u32) {
    tree.alive.raise();
    let own = tree.clone();
    kind.spawn(&tree.handle, move || {
        if depth > 0 {
            (0..2).for_each(|_| detached(&own, kind, depth - 1));
        }
        own.alive.lower();
    });
}

fn awaited(tree: &Arc<Tree>, depth: u32, pause: Duration) -> JoinHandle<()> {
    fn node(tree: Arc<Tree>, depth: u32, pause: Duration) -> BoxFuture<'static, ()> {
        async move {
            if depth > 0 {
                let children = [(); 2].map(|()| awaited(&tree, depth - 1, pause));
                let start = Instant::now();
                while start.elapsed() < pause {}
                for child in children {
                    child.await.unwrap();
                }
            }
            tree.alive.lower();
        }
        .boxed()
    }
    tree.alive.raise();
    tree.handle.spawn(node(tree.clone(), depth, pause))
}

fn stays_narrow(sizes: &[usize], most_for_a_worker: usize, plant: fn(&Arc<Tree>)) {
    for &count in sizes {
        without_a_monitor(count, move |pool| {
            let tree = Arc::new(Tree {
                handle: pool.handle().clone(),
                alive: Gauge::default(),
            });
            plant(&tree);
            pool.wait_idle();
            let peak = tree.alive.peak();
            assert!(
                peak <= most_for_a_worker * count,
                "{peak} tasks were alive on {count} workers"
            );
        });
    }
}

#[test]
fn a_tree_of_jobs_stays_narrow() {
    stays_narrow(&[1, 2], MOST_QUEUED, |tree| {
        detached(tree, Kind::Job, DEPTH);
    });
}

#[test]
fn a_tree_of_futures_stays_narrow() {
    stays_narrow(&[1, 2], MOST_QUEUED, |tree| {
        detached(tree, Kind::Future, DEPTH);
    });
}

#[test]
fn a_tree_of_futures_that_await_their_children_stays_narrow() {
    stays_narrow(&[1, 2], MOST_AWAITED, |tree| {
        drop(awaited(tree, DEPTH, Duration::ZERO))
    });
    stays_narrow(&[1], MOST_AWAITED, |tree| {
        drop(awaited(tree, DEPTH - 1, Duration::from_micros(4)))
    });
}
