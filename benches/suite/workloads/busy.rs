//! New tasks in a pool that other tasks keep busy.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::cpu::burn;
use super::{spawn, total};
use crate::suite::contenders::Executor;
use crate::suite::measure::nanos;
use crate::suite::settings;

/// [`spawn::remote`], while two tasks for each worker compute and yield. The cost is for one task.
pub fn remote_spawns<E: Executor>() -> f64 {
    const MICROS: u64 = 10;

    let stop = Arc::new(AtomicBool::new(false));
    let (started, starts) = std::sync::mpsc::channel();
    let yielder = |_| {
        let (stop, started) = (Arc::clone(&stop), started.clone());
        E::spawn(async move {
            started.send(()).expect("the caller is waiting");
            while !stop.load(Relaxed) {
                burn(MICROS);
                E::yield_between_work().await;
            }
            1
        })
    };
    let count = 2 * settings::workers();
    let yielders = (0..count).map(yielder).collect();
    starts.iter().take(count).for_each(drop);

    let cost = spawn::remote::<E>();
    stop.store(true, Relaxed);
    assert_eq!(E::block_on(total(yielders)), count);
    cost
}

/// Clients make one request after another for as long as a large tree of spawns lasts. A request
/// spawns three tasks and awaits them. The cost is the mean latency of a request.
pub fn clients_beside_tree<E: Executor>() -> f64 {
    const CLIENTS: usize = 16;
    const PARTS: usize = 3;
    const PART_MICROS: u64 = 2;
    /// Ends the run even if the clients starve the tree.
    const MAX_REQUESTS: usize = 10_000;
    const FAN_OUT: usize = 8;
    /// Makes 262,144 leaves.
    const DEPTH: u32 = 6;
    const NODE_MICROS: u64 = 1;

    /// Resolves to the number of leaves.
    fn subtree<E: Executor>(depth: u32) -> E::Task<usize> {
        E::spawn(async move {
            burn(NODE_MICROS);
            if depth == 0 {
                return 1;
            }
            total((0..FAN_OUT).map(|_| subtree::<E>(depth - 1)).collect()).await
        })
    }

    let stop = Arc::new(AtomicBool::new(false));
    let client = |_| {
        let stop = Arc::clone(&stop);
        E::spawn(async move {
            let start = Instant::now();
            let mut requests = 0;
            while requests == 0 || (requests < MAX_REQUESTS && !stop.load(Relaxed)) {
                let part = |_| {
                    E::spawn(async {
                        burn(PART_MICROS);
                        1
                    })
                };
                assert_eq!(total((0..PARTS).map(part).collect()).await, PARTS);
                requests += 1;
            }
            (nanos(start.elapsed()), requests)
        })
    };

    let tree = subtree::<E>(DEPTH);
    let clients: Vec<_> = (0..CLIENTS).map(client).collect();
    assert_eq!(E::block_on(tree), FAN_OUT.pow(DEPTH));
    stop.store(true, Relaxed);
    let (times, requests): (Vec<f64>, Vec<usize>) = clients.into_iter().map(E::block_on).unzip();
    times.iter().sum::<f64>() / requests.iter().sum::<usize>() as f64
}
