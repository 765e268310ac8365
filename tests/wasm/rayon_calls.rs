//! rayon's own calls run on their caller.
//!
//! These run on the published `rayon-core` and again on skua's, so the two are held to one result.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use rayon::{ThreadPoolBuilder, Yield};

crate::cases! {
    the_caller_is_rayon_s_only_thread: None,
    rayon_s_iterators_give_their_results: None,
    rayon_s_scopes_run_every_job: None,
    rayon_s_spawns_have_run_after_yielding: None,
    rayon_builds_no_pool: None,
}

fn the_caller_is_rayon_s_only_thread() {
    assert_eq!(rayon::current_num_threads(), 1);
    let (index, other) = rayon::join(rayon::current_thread_index, || 2);
    assert_eq!((index, other), (Some(0), 2));
    assert_eq!(rayon::broadcast(|context| context.index()), [0]);
}

fn rayon_s_iterators_give_their_results() {
    let mut items: Vec<u64> = (0..50_000).into_par_iter().map(|n| 49_999 - n).collect();
    items.par_sort();
    assert!((0..50_000).eq(items.iter().copied()));
    assert_eq!(items.iter().par_bridge().sum::<u64>(), 1_249_975_000);
}

fn rayon_s_scopes_run_every_job() {
    let runs = AtomicUsize::new(0);
    let count = || _ = runs.fetch_add(1, Relaxed);
    rayon::scope(|outer| {
        outer.spawn(|outer| outer.spawn(|_| count()));
        outer.spawn_broadcast(|_, _| count());
        rayon::scope_fifo(|inner| inner.spawn_fifo(|_| outer.spawn(|_| count())));
        (0..100).into_par_iter().for_each(|_| {
            outer.spawn(|_| count());
        });
    });
    rayon::in_place_scope(|s| s.spawn(|_| count()));
    assert_eq!(runs.into_inner(), 104);
}

fn rayon_s_spawns_have_run_after_yielding() {
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    rayon::spawn(|| _ = RUNS.fetch_add(1, Relaxed));
    rayon::spawn_fifo(|| _ = RUNS.fetch_add(1, Relaxed));
    while rayon::yield_now() == Some(Yield::Executed) {}
    assert_eq!(RUNS.load(Relaxed), 2);
}

fn rayon_builds_no_pool() {
    assert!(ThreadPoolBuilder::new().num_threads(2).build().is_err());
    assert_eq!(rayon::join(|| 1, || 2), (1, 2));
}
