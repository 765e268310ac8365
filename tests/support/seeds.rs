//! Chooses the seeds that a test of random programs runs.

use std::time::{Duration, Instant};

use crate::number_from_env;

/// Calls `check` with the first `count` seeds, or with `SKUA_SEED`. If `SKUA_SOAK_SECS` is set it goes
/// on for that long, with that seed or else with `fresh` ones.
pub fn for_each_seed(count: u64, fresh: fn() -> u64, check: fn(u64)) {
    let replay = number_from_env("SKUA_SEED");
    match (number_from_env("SKUA_SOAK_SECS"), replay) {
        (None, None) => (0..count).for_each(check),
        (None, Some(seed)) => check(seed),
        (Some(seconds), _) => {
            let start = Instant::now();
            while start.elapsed() < Duration::from_secs(seconds) {
                check(replay.unwrap_or_else(fresh));
            }
        }
    }
}
