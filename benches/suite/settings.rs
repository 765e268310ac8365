//! What the command line and the environment ask of a run.

use std::num::NonZeroUsize;
use std::{env, thread};

/// Odd, so that the median is a figure that was measured, and enough to outvote two bad rounds.
const DEFAULT_ROUNDS: usize = 5;

/// Whether `cargo bench` started this process. `cargo test --all-targets` starts it too, but
/// without this flag.
pub fn benchmarking() -> bool {
    env::args().any(|arg| arg == "--bench")
}

/// The arguments, without the flag that cargo adds.
pub fn arguments() -> Vec<String> {
    env::args().skip(1).filter(|arg| arg != "--bench").collect()
}

/// Whether `name` contains one of `filters`. With no filter, every name is selected.
pub fn selects(filters: &[String], name: &str) -> bool {
    filters.is_empty() || filters.iter().any(|filter| name.contains(filter))
}

/// The size of every contender's pool. skua's global pool arrives at the same number by itself.
pub fn workers() -> usize {
    count("SKUA_WORKERS").unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from))
}

/// How many times each figure is measured before its median is taken.
pub fn rounds() -> usize {
    count("BENCH_ROUNDS").unwrap_or(DEFAULT_ROUNDS)
}

/// How many times the whole table is measured. More than once gives each lead a range.
pub fn runs() -> usize {
    count("BENCH_RUNS").unwrap_or(1)
}

/// Filters on the names of contenders, for [`selects`].
pub fn contenders() -> Vec<String> {
    let list = variable("BENCH_CONTENDERS").unwrap_or_default();
    list.split_terminator(',')
        .map(|name| name.trim().to_owned())
        .collect()
}

fn count(name: &str) -> Option<usize> {
    let text = variable(name)?;
    match text.parse::<NonZeroUsize>() {
        Ok(count) => Some(count.get()),
        Err(_) => panic!("{name} must be a count of at least 1, not {text:?}"),
    }
}

fn variable(name: &str) -> Option<String> {
    let text = env::var(name).ok()?.trim().to_owned();
    (!text.is_empty()).then_some(text)
}
