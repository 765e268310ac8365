//! Turning clock readings into costs, and many costs into one.

use std::time::{Duration, Instant};

/// The fewest samples from which [`p99`] is taken.
pub const TAIL_SAMPLES: usize = 1_000;

/// Nanoseconds for each of `operations` that were done since `start`.
pub fn cost_since(start: Instant, operations: usize) -> f64 {
    nanos(start.elapsed()) / operations as f64
}

/// `duration` as a cost.
pub fn nanos(duration: Duration) -> f64 {
    duration.as_nanos() as f64
}

/// The middle one of `samples`, or the lower of the middle two.
pub fn median(samples: Vec<f64>) -> f64 {
    percentile(samples, 50)
}

/// The 99th percentile. With fewer than [`TAIL_SAMPLES`] it would be one of the few worst samples,
/// and would not repeat.
pub fn p99(samples: Vec<f64>) -> f64 {
    assert!(samples.len() >= TAIL_SAMPLES, "too few samples for a tail");
    percentile(samples, 99)
}

/// The least of `samples` that `percent` in a hundred of them do not exceed.
pub fn percentile(mut samples: Vec<f64>, percent: usize) -> f64 {
    samples.sort_unstable_by(f64::total_cmp);
    samples[(samples.len() * percent).div_ceil(100) - 1]
}
