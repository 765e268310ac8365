//! Runs the body of a test in a new process, by starting this binary again for that test alone.

use std::env;
use std::ffi::OsStr;
use std::process::Command;

use crate::{thread_name, watched};

/// Set in a child, to the case that it is there to run.
const CASE: &str = "SKUA_TEST_CASE";

const WORKERS: &str = "SKUA_WORKERS";
const LOW_LATENCY: &str = "SKUA_LOW_LATENCY";

/// Runs `body` under the watchdog in a new process, in which skua's variables are unset.
pub fn isolated(body: impl FnOnce() + Send + 'static) {
    run(None, body);
}

/// As [`isolated`], with `SKUA_WORKERS` set. A test may call it once for each value.
pub fn with_workers_variable(value: impl AsRef<OsStr>, body: impl FnOnce() + Send + 'static) {
    run(Some((WORKERS, value.as_ref())), body);
}

/// As [`with_workers_variable`], for `SKUA_LOW_LATENCY`.
pub fn with_low_latency_variable(value: &str, body: impl FnOnce() + Send + 'static) {
    run(Some((LOW_LATENCY, value.as_ref())), body);
}

/// A binary for another processor can only start under the emulator that `SKUA_TEST_RUNNER` names.
fn this_binary() -> Command {
    let binary = env::current_exe().unwrap();
    let Some(emulator) = env::var_os("SKUA_TEST_RUNNER") else {
        return Command::new(binary);
    };
    let mut command = Command::new(emulator);
    command.arg(binary);
    command
}

fn run(variable: Option<(&str, &OsStr)>, body: impl FnOnce() + Send + 'static) {
    let case = format!("{variable:?}");
    let passed = format!("passed with {case}");
    if let Ok(wanted) = env::var(CASE) {
        if wanted == case {
            watched(body);
            println!("{passed}");
        }
        return;
    }
    // The harness names each test's thread after the test.
    let output = this_binary()
        .args([&thread_name(), "--exact", "--nocapture"])
        .env(CASE, &case)
        .env("RUST_BACKTRACE", "0")
        .env_remove(WORKERS)
        .env_remove(LOW_LATENCY)
        .envs(variable)
        .output()
        .unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(
        output.status.success() && stdout.contains(&passed),
        "with {case}, the child ended with {}\n{stdout}\n{stderr}",
        output.status
    );
}
