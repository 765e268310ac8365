//! Runs programs that never end, and holds the pool's order of tasks against oldest first.
//!
//! A program that ends cannot show starvation, since every task runs in the end. The programs here
//! settle into a steady state instead. Each runs twice for a count of turns: on a model with one
//! oldest-first queue, and on a pool. Nothing is timed. [`compare`] states the bounds.
//!
//! By default it runs a fixed set of seeds. `SKUA_SOAK_SECS=1200` runs fresh seeds for that long,
//! and `SKUA_SEED=17` replays one seed, again and again if both are set. A seed fixes the program
//! but not the schedule, so a failure may take many replays to return.

mod compare;
mod crowds;
mod generate;
mod hurt;
mod ledger;
mod model;
mod on_pool;
mod program;
mod shortest_paths;
mod tree;

use std::panic;

use support::{for_each_seed, watched};

/// A few seconds' worth in a debug build.
const DEFAULT_SEEDS: u64 = 40;

fn check(seed: u64) {
    // With `--nocapture`, this names the seed even if the process crashes.
    println!("seed {seed}");
    let trial = move || {
        let (program, workers) = generate::from_seed(seed);
        compare::keeps_up_with_the_model(&program, workers);
    };
    if panic::catch_unwind(|| watched(trial)).is_err() {
        panic!("an endless program failed; replay it with SKUA_SEED={seed}");
    }
}

#[test]
fn seeded_programs_wait_and_queue_about_as_they_do_oldest_first() {
    for_each_seed(DEFAULT_SEEDS, || fastrand::u64(..), check);
}
