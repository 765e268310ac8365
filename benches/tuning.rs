//! The throughput rows of `versus` under criterion, to tell whether a change made skua faster.
//!
//! ```text
//! cargo bench -p skua-benches --bench tuning -- task.chain/skua --save-baseline before
//! cargo bench -p skua-benches --bench tuning -- task.chain/skua --baseline before
//! ```
//!
//! The contenders share one process and one heap here, so compare them with `versus` instead.

#[allow(dead_code, reason = "criterion takes the place of the harness")]
mod suite;

use std::time::Duration;

use criterion::{Criterion, SamplingMode};

use suite::row::{Sampling, Workload};
use suite::settings;

// A run takes milliseconds and is already the mean of many operations, so far fewer samples and
// less time will do than criterion takes by default.
const SAMPLES: usize = 20;
const WARM_UP: Duration = Duration::from_millis(500);
const MEASUREMENT: Duration = Duration::from_secs(2);

fn main() {
    if !settings::benchmarking() {
        return;
    }
    let mut criterion = Criterion::default()
        .sample_size(SAMPLES)
        .warm_up_time(WARM_UP)
        .measurement_time(MEASUREMENT)
        .configure_from_args();

    for row in suite::catalog::all() {
        if row.sampling != Sampling::Repeated {
            continue;
        }
        let mut group = criterion.benchmark_group(row.name);
        group.sampling_mode(SamplingMode::Flat);
        for entry in &row.entries {
            group.bench_function(entry.contender, |bencher| {
                bencher.iter_custom(|runs| total_cost(entry.workload, runs));
            });
        }
        group.finish();
    }
    criterion.final_summary();
}

/// The sum of the costs that `runs` runs report, so that criterion shows the figure of `versus`.
fn total_cost(workload: Workload, runs: u64) -> Duration {
    let nanos: f64 = (0..runs).map(|_| workload()).sum();
    Duration::from_secs_f64(nanos / 1e9)
}
