//! Every pipeline gives its serial result, passes a panic on, and leaves rayon's pool alone unless
//! the docs say otherwise.

use std::env;
use std::process::Command;

use super::cases::{CASES, Case};
use support::*;

/// The cases that start rayon's pool. The docs of `OnSkua` have the same list.
const START_RAYON: [&str; 4] = ["flat_map", "flatten", "chain", "skip"];

/// Tells a child process to run one of them, or "the rest".
const CASE_VARIABLE: &str = "SKUA_TEST_CASE";

#[test]
fn each_gives_its_serial_result() {
    everywhere(|| {
        for len in [0, 1, 2, 3, 77, 200] {
            CASES.iter().for_each(|case| (case.check)(len, &|_| ()));
        }
    });
}

#[test]
fn each_gives_its_serial_result_for_long_input() {
    on_pools_of(&[2], || {
        CASES.iter().for_each(|case| (case.check)(2100, &|_| ()));
    });
}

/// No case can have its result before it has seen item 2 of 50.
#[test]
fn each_passes_a_panic_on() {
    everywhere(|| {
        for case in CASES {
            let visit = |index| assert!(index != 2 || boom());
            assert_eq!(panic_of(|| (case.check)(50, &visit)), BOOM, "{}", case.name);
        }
    });
}

#[test]
fn only_those_in_the_docs_start_rayons_pool() {
    if let Ok(wanted) = env::var(CASE_VARIABLE) {
        let listed = |case: &&Case| START_RAYON.contains(&case.name);
        let cases = CASES.iter().filter(|case| match wanted.as_str() {
            "the rest" => !listed(case),
            name => case.name == name,
        });
        cases.for_each(|case| pool_of(2).install(|| (case.check)(200, &|_| ())));
        let started = rayon::ThreadPoolBuilder::new().build_global().is_err();
        return println!("started: {started}");
    }

    watched(|| {
        for name in START_RAYON.into_iter().chain(["the rest"]) {
            let child = Command::new(env::current_exe().unwrap())
                .args(["only_those_in_the_docs", "--nocapture"])
                .env(CASE_VARIABLE, name)
                .output()
                .unwrap();
            let expected = format!("started: {}", START_RAYON.contains(&name));
            let output = String::from_utf8_lossy(&child.stdout);
            assert!(output.contains(&expected), "{name}: {child:?}");
        }
    });
}
