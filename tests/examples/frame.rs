//! The `frame` example.

use support::program::{Outcome, example};
use support::watched;

#[test]
fn prints_rising_percentiles_with_any_number_of_workers() {
    watched(|| {
        for workers in ["1", "4"] {
            let report =
                Outcome::of(example("frame").arg("5").env("SKUA_WORKERS", workers)).success();
            assert!(report.starts_with("5 frames"), "{report}");
            let times = ["p50", "p90", "p99", "max"].map(|name| -> f64 {
                let line = report.lines().find_map(|line| line.strip_prefix(name));
                line.unwrap().trim_end_matches("ms").trim().parse().unwrap()
            });
            assert!(times[0] > 0.0 && times.is_sorted(), "{report}");
        }
    });
}

#[test]
fn a_bad_frame_count_prints_the_usage() {
    watched(|| {
        for arguments in [&["0"][..], &["-1"], &["many"], &["1", "2"]] {
            Outcome::of(example("frame").args(arguments)).assert_failure(2, "usage: frame");
        }
    });
}
