//! A tree of spawns keeps few of its tasks alive at once, however wide it is.
//!
//! A rescue from a worker that has lost its core opens further branches, as often as the machine is
//! crowded. So these pools have no monitor.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::future::BoxFuture;
use skua::{Handle, JoinHandle, Priority};

use support::shapes::{Gauge, without_a_monitor};
use support::*;

/// A queue goes depth first only once it is long, and some turns still go to its oldest task. The
/// widest case is parents that linger after a spawn and then await, so that no child has the next
/// slot: about 4,900. On a slow build any parent lingers.
const MOST_FOR_A_WORKER: usize = 8192;

/// Breadth first, all of its 65,536 leaves are alive at once.
const DEPTH: u32 = 16;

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

fn awaited(tree: &Arc<Tree>, depth: u32, linger: Duration) -> JoinHandle<()> {
    fn node(tree: Arc<Tree>, depth: u32, linger: Duration) -> BoxFuture<'static, ()> {
        async move {
            if depth > 0 {
                let children = [(); 2].map(|()| awaited(&tree, depth - 1, linger));
                let start = Instant::now();
                while start.elapsed() < linger {}
                for child in children {
                    child.await.unwrap();
                }
            }
            tree.alive.lower();
        }
        .boxed()
    }
    tree.alive.raise();
    tree.handle.spawn(node(tree.clone(), depth, linger))
}

fn stays_narrow(sizes: &[usize], priority: Priority, plant: fn(&Arc<Tree>)) {
    for &count in sizes {
        without_a_monitor(count, move |pool| {
            let tree = Arc::new(Tree {
                handle: pool.with_priority(priority),
                alive: Gauge::default(),
            });
            plant(&tree);
            pool.wait_idle();
            let peak = tree.alive.peak();
            assert!(
                peak <= MOST_FOR_A_WORKER * count,
                "{peak} {priority:?} tasks were alive on {count} workers"
            );
        });
    }
}

#[test]
fn a_tree_of_jobs_stays_narrow() {
    stays_narrow(&[1, 2], Priority::Normal, |tree| {
        detached(tree, Kind::Job, DEPTH);
    });
}

#[test]
fn a_tree_of_futures_stays_narrow() {
    stays_narrow(&[1, 2], Priority::Normal, |tree| {
        detached(tree, Kind::Future, DEPTH);
    });
}

#[test]
fn a_tree_of_futures_that_await_their_children_stays_narrow() {
    stays_narrow(&[1, 2], Priority::Normal, |tree| {
        drop(awaited(tree, DEPTH, Duration::ZERO))
    });
    stays_narrow(&[1, 2], Priority::Normal, |tree| {
        drop(awaited(tree, DEPTH, Duration::from_micros(8)))
    });
}

#[test]
fn a_tree_at_another_priority_stays_narrow() {
    for priority in [Priority::High, Priority::Low] {
        stays_narrow(&[1], priority, |tree| detached(tree, Kind::Job, DEPTH));
        stays_narrow(&[2], priority, |tree| detached(tree, Kind::Future, DEPTH));
    }
}
