//! skua beside tokio, async-executor, rayon and chili, as a Markdown table.
//!
//! ```text
//! cargo bench -p skua-benches --bench versus                        every row
//! cargo bench -p skua-benches --bench versus -- task.yield fork.    rows whose names contain either word
//! cargo bench -p skua-benches --bench versus -- --solo task.yield skua 5
//! ```
//!
//! `--solo` runs one workload on one contender in this process, here for five seconds, which is
//! what a profiler wants. The executable takes it directly too.
//!
//! By default skua is built with its features `tokio`, `http` and `rayon`. To measure it with none,
//! and leave out the rows that need one, use `cargo bench -p skua-benches --no-default-features`.
//!
//! | Variable | Meaning | Default |
//! |---|---|---|
//! | `SKUA_WORKERS` | workers, for every contender | one for each core |
//! | `BENCH_ROUNDS` | processes for each contender and row | 5 |
//! | `BENCH_RUNS` | times that the whole table is measured, to give each lead a range | 1 |
//! | `BENCH_CONTENDERS` | comma-separated parts of the names of those to run | all |

mod suite;

use std::process::ExitCode;

fn main() -> ExitCode {
    #[cfg(all(feature = "http", target_os = "linux"))]
    if let Some(status) = suite::workloads::http::remote::main() {
        return status;
    }
    suite::harness::main(&suite::catalog::all())
}
