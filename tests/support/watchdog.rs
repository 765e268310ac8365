//! Waiting that cannot hang a test run.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, panic, thread};

/// A time that no test lives to see.
pub const HOUR: Duration = Duration::from_secs(3600);

/// Far more than a test needs on a crowded machine under a sanitizer.
const DEFAULT_PATIENCE_SECS: u64 = 120;

/// The stack of a main thread on Linux, which is where most programs call from.
const CALLER_STACK: usize = 8 << 20;

/// Runs `body` on a thread of its own, and fails if it does not end.
///
/// `SKUA_WATCHDOG_SECS` sets how long that may take.
pub fn watched(body: impl FnOnce() + Send + 'static) {
    let patience = number_from_env("SKUA_WATCHDOG_SECS").unwrap_or(DEFAULT_PATIENCE_SECS);
    let (running, ended) = mpsc::channel::<()>();
    let runner = thread::Builder::new()
        .name("caller".into())
        .stack_size(CALLER_STACK)
        .spawn(move || {
            let _running = running;
            body();
        })
        .unwrap();
    if ended.recv_timeout(Duration::from_secs(patience)) == Err(RecvTimeoutError::Timeout) {
        panic!("the test still hangs after {patience} s");
    }
    if let Err(payload) = runner.join() {
        // Some payloads are thrown without a message, so the cause would not show otherwise.
        eprintln!("the test ended with: {}", super::message(&*payload));
        panic::resume_unwind(payload);
    }
}

/// Blocks until `condition` holds. The watchdog is the only limit.
pub fn until(mut condition: impl FnMut() -> bool) {
    let mut pause = Duration::from_micros(20);
    while !condition() {
        thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(2));
    }
}

/// Gives something that must not happen the time to happen: many ticks of the pool's monitor.
///
/// It orders nothing. A correct pool passes however long or short this is.
pub fn linger() {
    thread::sleep(Duration::from_millis(30));
}

/// Reads a setting of the test run.
pub fn number_from_env(name: &str) -> Option<u64> {
    let text = env::var(name).ok()?;
    let number = text.parse();
    Some(number.unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}")))
}
