//! Runs a model under loom, which tries its schedules and the stale values that its loads may see.
//!
//! What loom cannot do shapes the models:
//! - It has five threads, of which the first only starts the model.
//! - A timed wait never ends by itself, so a model passes only if no wake is lost.
//! - It does not see std's `Arc` or `OnceLock`. So the model's own thread keeps what is shared
//!   until it has joined the others.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::Write;
use std::sync::{Arc, Once};
use std::{io, mem, panic, process};

use super::staging::STACK_SIZE;
use super::thread::{Builder, JoinHandle};

thread_local! {
    /// Whether each case has come up. Loom runs all of a model's threads on the test's own.
    static CASES: RefCell<BTreeMap<&'static str, bool>> = RefCell::default();
}

/// Runs `check` under every schedule with at most this many preemptions.
pub(crate) fn model(preemptions: usize, check: impl Fn() + Send + Sync + 'static) {
    abort_on_panic();
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 20_000;
    let check = Arc::new(check);
    builder.check(move || {
        let check = Arc::clone(&check);
        // The stack of loom's first thread is tiny, and has no setting.
        spawn(Box::new(move || check()));
    });
    for (case, seen) in CASES.take() {
        assert!(seen, "in no schedule was it so that {case}");
    }
}

/// Loom reports by panicking, which the pool would catch as it does a task's panic. A model that
/// wants a panic uses `resume_unwind`, which skips the hook.
fn abort_on_panic() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        panic::set_hook(Box::new(|report| {
            let test = std::thread::current();
            // Not `eprintln!`, whose output the harness would hold back.
            _ = writeln!(io::stderr(), "\n{} {report}", test.name().unwrap_or("?"));
            process::abort();
        }));
    });
}

fn spawn(body: Box<dyn FnOnce() + Send>) -> JoinHandle<()> {
    Builder::new().stack_size(STACK_SIZE).spawn(body).unwrap()
}

/// Runs `there` on a new thread, and `here` on this one.
pub(super) fn beside(here: impl FnOnce(), there: impl FnOnce() + Send) {
    let there: Box<dyn FnOnce() + Send + '_> = Box::new(there);
    // SAFETY: only the lifetime changes. The thread is joined below, and a panic on the way
    // there aborts.
    let thread = spawn(unsafe { mem::transmute::<Box<_>, Box<dyn FnOnce() + Send>>(there) });
    here();
    thread.join().unwrap();
}

/// Fails the model unless `holds` is true in at least one schedule. This proves that the model
/// reaches the case that it was written for.
pub(crate) fn sometimes(case: &'static str, holds: bool) {
    CASES.with_borrow_mut(|cases| *cases.entry(case).or_default() |= holds);
}

/// Says that the rest of this run only tidies up, so that one schedule of it is enough.
pub(crate) fn stop_exploring() {
    loom::skip_branch();
}

/// Runs `set_up` under one schedule, which leaves the time for the race that follows it.
pub(crate) fn unexplored(set_up: impl FnOnce()) {
    loom::stop_exploring();
    set_up();
    loom::explore();
}
