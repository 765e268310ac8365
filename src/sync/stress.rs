//! Runs a model without loom, as a short stress test on real threads. It has the same functions as
//! `exhaustive.rs`, and those that steer loom do nothing.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

const RUNS: usize = 50;

/// Far beyond what the runs take, even on a crowded machine.
const HUNG_AFTER: Duration = Duration::from_secs(120);

/// Runs `check` a number of times.
pub(crate) fn model(_preemptions: usize, check: impl Fn() + Send + Sync + 'static) {
    let (running, ended) = channel::<()>();
    let runs = thread::spawn(move || {
        let _running = running;
        (0..RUNS).for_each(|_| check());
    });
    let outcome = ended.recv_timeout(HUNG_AFTER);
    assert_ne!(outcome, Err(RecvTimeoutError::Timeout), "the model hung");
    runs.join().expect("the model failed");
}

/// Runs `there` on a new thread, and `here` on this one.
pub(super) fn beside(here: impl FnOnce(), there: impl FnOnce() + Send) {
    thread::scope(|scope| {
        scope.spawn(there);
        here();
    });
}

/// Real threads need not reach a rare case, so this checks nothing here.
pub(crate) fn sometimes(_case: &'static str, _holds: bool) {}

pub(crate) fn stop_exploring() {}

pub(crate) fn unexplored(set_up: impl FnOnce()) {
    set_up();
}
