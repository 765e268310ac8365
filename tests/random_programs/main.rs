//! Runs seeded random programs that mix every call, and compares them with a serial run. They
//! also keep to bounds on the turns that a task waits, on threads and on live memory.
//!
//! By default it runs a fixed set of seeds. `SKUA_SOAK_SECS=1200` runs fresh seeds for that long,
//! and `SKUA_SEED=17` replays one seed, again and again if both are set. A seed fixes the program
//! but not the schedule, so a failure may take many replays to return.

mod bounds;
mod forks;
mod interpreter;
mod ledger;
mod noise;
mod pauses;
mod program;
mod strains;
mod tasks;
#[cfg(feature = "tokio")]
mod tokio_calls;
mod trial;

use std::panic;

use support::{for_each_seed, watched};

#[global_allocator]
static ALLOCATOR: support::heap::Counting = support::heap::Counting;

/// A few seconds' worth in a debug build.
const DEFAULT_SEEDS: u64 = 240;

fn check(seed: u64) {
    // With `--nocapture`, this names the seed even if the process crashes.
    println!("seed {seed}");
    if panic::catch_unwind(|| watched(move || trial::run(seed))).is_err() {
        panic!("a random program failed; replay it with SKUA_SEED={seed}");
    }
}

#[test]
fn random_programs_match_a_serial_run_and_leave_nothing_behind() {
    // A backtrace loads megabytes of symbols, which would count against the bound on memory.
    panic::set_hook(Box::new(|panic| eprintln!("{panic}")));
    for_each_seed(DEFAULT_SEEDS, || fastrand::u64(..), check);
}
