//! A thread that fails to start fails `build`, or later leaves no work orphaned.
//!
//! Here `around_thread` is what fails. `os_refusal` puts the same checks to an OS that refuses.

use std::error::Error;

use skua::{Builder, JoinHandle, Pool};

use support::*;

/// The two ways in which a wrapper can fail to run its thread.
const FAULTS: [fn(); 2] = [boom, || ()];

/// A stretch of time in which every thread start fails.
pub trait Outage {
    fn begin(&self);
    fn wait_for_a_failure(&self);
    fn end(&self);
}

struct WrapperOutage {
    /// One during the outage.
    phase: Count,
    failing: Census,
}

impl Outage for WrapperOutage {
    fn begin(&self) {
        self.phase.bump();
    }

    fn wait_for_a_failure(&self) {
        until(|| self.failing.started() > 0);
    }

    fn end(&self) {
        // A start that is still failing would count against the work that follows.
        until(|| self.failing.alive() == 0);
        self.phase.bump();
    }
}

/// Checks that work for a thread that did not start has run, or says why it has not.
fn assert_ran_or_reports(task: JoinHandle<()>) {
    if let Err(error) = task.wait() {
        assert!(error.is_cancelled());
        assert!(!error.source().expect("the cause").to_string().is_empty());
    }
}

pub fn no_blocking_thread_starts(pool: &Pool, outage: &dyn Outage) {
    let drops = Count::new();
    outage.begin();
    let calls = [(); 5].map(|()| pool.spawn_blocking(owning(drops.token())));
    calls.into_iter().for_each(assert_ran_or_reports);
    outage.end();
    assert_eq!(drops.get(), 5);
    pool.wait_idle();
    pool.spawn_blocking(|| ()).wait().unwrap();
}

pub fn no_second_blocking_thread_starts(pool: &Pool, outage: &dyn Outage) {
    let steps = Count::new();
    let first = pool.spawn_blocking(move || steps.meet(2));
    steps.wait_for(1);
    outage.begin();
    let calls = [(); 5].map(|()| pool.spawn_blocking(|| ()));
    outage.wait_for_a_failure();
    steps.bump();
    calls.into_iter().for_each(assert_ran_or_reports);
    first.wait().unwrap();
    outage.end();
    let all = Count::new();
    results([(); 3].map(|()| pool.spawn_blocking(move || all.meet(3))));
}

fn blocking_calls_catch_up_after_a_failed_start(pool: &Pool, outage: &dyn Outage) {
    let all = Count::new();
    let call = || pool.spawn_blocking(move || all.meet(3));
    let first = call();
    all.wait_for(1);
    outage.begin();
    let second = call();
    outage.wait_for_a_failure();
    outage.end();
    results([first, second, call()]);
}

pub fn no_standby_starts(pool: &Pool, outage: &dyn Outage) {
    outage.begin();
    let held = hold(pool, 1);
    let future = pool.spawn(async {});
    outage.wait_for_a_failure();
    drop(held);
    assert_ran_or_reports(future);
    outage.end();
    let _held = hold(pool, 1);
    pool.spawn(async {}).wait().unwrap();
}

pub fn no_stand_in_starts(pool: &Pool, outage: &dyn Outage) {
    let release = Gate::new();
    outage.begin();
    let blocked = pool.spawn_job(move || skua::block_on(release.opened()));
    release.wait_for_futures(1);
    let queued = pool.spawn_job(|| ());
    outage.wait_for_a_failure();
    release.open();
    blocked.wait().unwrap();
    assert_ran_or_reports(queued);
    outage.end();
    inside(pool, || skua::block_on(skua::spawn_job(|| ()))).unwrap();
}

/// The limits are tight, so that a failed start that still counted against one would show.
pub fn tight_pool() -> Builder {
    workers(1).max_stand_ins(1).max_blocking(3)
}

fn with_failing_wrapper(scenario: fn(&Pool, &dyn Outage)) {
    for fault in FAULTS {
        watched(move || {
            let (phase, failing) = (Count::new(), Census::new());
            let builder = tight_pool().around_thread(move |thread| {
                if phase.get() != 1 {
                    return thread.run();
                }
                failing.enrol();
                fault();
            });
            scenario(&builder.build().unwrap(), &WrapperOutage { phase, failing });
            assert_eq!(failing.alive(), 0);
        });
    }
}

#[test]
fn a_blocking_call_runs_or_reports_when_its_wrapper_fails() {
    with_failing_wrapper(no_blocking_thread_starts);
    with_failing_wrapper(no_second_blocking_thread_starts);
}

#[test]
fn a_future_is_not_orphaned_when_the_wrapper_of_a_standby_fails() {
    with_failing_wrapper(no_standby_starts);
}

#[test]
fn a_job_is_not_orphaned_when_the_wrapper_of_a_stand_in_fails() {
    with_failing_wrapper(no_stand_in_starts);
}

#[test]
fn build_fails_and_leaves_no_thread_when_the_wrapper_of_a_worker_or_the_monitor_fails() {
    watched(|| {
        for fault in FAULTS {
            for victim in [Some(0), Some(1), Some(3), None] {
                let census = Census::new();
                let builder = workers(4).around_thread(move |thread| {
                    census.enrol();
                    if thread.worker_index() == victim {
                        fault()
                    } else {
                        thread.run()
                    }
                });
                assert_mentions(
                    &builder.build().unwrap_err().to_string(),
                    &["around_thread"],
                );
                assert_eq!(census.alive(), 0);
            }
        }
    });
}

#[test]
fn build_fails_for_a_stack_that_no_os_can_give() {
    watched(|| {
        for bytes in [usize::MAX / 2, usize::MAX] {
            let census = Census::new();
            let error = census
                .watch(workers(2).stack_size(bytes))
                .build()
                .unwrap_err();
            assert_mentions(&error.to_string(), &["stack_size"]);
            assert_eq!(census.alive(), 0);
        }
    });
}

#[test]
fn a_blocking_call_starts_at_once_after_an_earlier_start_has_failed() {
    with_failing_wrapper(blocking_calls_catch_up_after_a_failed_start);
}
