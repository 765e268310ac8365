//! `on_stall` reports each long poll once, with the line that spawned its future.

use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use skua::{Builder, JoinHandle, Pool};

use support::*;

const AFTER: Duration = Duration::from_millis(5);

/// The file and line that a report named, and the time that it gave.
type Report = (Option<(&'static str, u32)>, Duration);

fn reporting(builder: Builder, after: Duration, count: Count) -> (Pool, Receiver<Report>) {
    let (send, reports) = mpsc::channel();
    let builder = builder.on_stall(after, move |stall| {
        let place = stall.spawned_at.map(|at| (at.file(), at.line()));
        _ = send.send((place, stall.elapsed));
        count.bump();
    });
    (builder.build().unwrap(), reports)
}

/// Two polls, each of which lasts until it is reported and then several times as long.
async fn stall_twice(reports: Count) {
    reports.wait_for(1);
    linger();
    skua::yield_now().await;
    reports.wait_for(2);
    linger();
}

/// `spawn` starts [`stall_twice`], and tells on which line it did.
fn assert_reported(standby: usize, spawn: fn(&Pool, Count) -> (u32, JoinHandle<()>)) {
    watched(move || {
        let count = Count::new();
        let (pool, reports) = reporting(workers(1).standby(standby), AFTER, count);
        let held = hold(&pool, standby);
        let (line, task) = spawn(&pool, count);
        task.wait().unwrap();
        drop((held, pool));
        let reports: Vec<_> = reports.try_iter().collect();
        assert_eq!(reports.len(), 2, "{reports:?}");
        for (place, elapsed) in reports {
            assert_eq!(place, Some((file!(), line)));
            assert!(elapsed >= AFTER);
        }
    });
}

#[test]
fn each_long_poll_is_reported_once_with_the_line_of_its_spawn() {
    assert_reported(0, |pool, n| (line!(), pool.spawn(stall_twice(n))));
    assert_reported(0, |pool, n| (line!(), pool.handle().spawn(stall_twice(n))));
    assert_reported(0, |pool, n| {
        pool.install(|| (line!(), skua::spawn(stall_twice(n))))
    });
}

#[test]
fn a_long_poll_on_a_standby_is_reported_too() {
    assert_reported(1, |pool, n| (line!(), pool.spawn(stall_twice(n))));
}

#[test]
fn a_poll_shorter_than_the_threshold_is_not_reported() {
    watched(|| {
        for after in [HOUR, Duration::MAX] {
            let count = Count::new();
            let (pool, _reports) = reporting(workers(1), after, count);
            pool.spawn(async { linger() }).wait().unwrap();
            drop(pool);
            assert_eq!(count.get(), 0);
        }
    });
}

#[test]
fn a_future_that_waits_between_polls_is_not_reported() {
    watched(|| {
        // The OS can stretch even a short poll, so one try without a report is enough.
        until(|| {
            let count = Count::new();
            let (pool, _reports) = reporting(workers(1), AFTER, count);
            pool.spawn(skua::time::sleep(5 * AFTER)).wait().unwrap();
            drop(pool);
            count.get() == 0
        });
    });
}

#[test]
fn a_report_that_waits_for_a_timer_does_not_stop_the_pool() {
    watched(|| {
        let (reported, moment) = (Gate::new(), Duration::from_millis(1));
        let report = move |_: &skua::Stall| {
            skua::block_on(skua::time::sleep(moment));
            reported.open();
        };
        let pool = workers(1).on_stall(moment, report).build().unwrap();
        pool.spawn(async move { reported.wait() }).wait().unwrap();
    });
}
