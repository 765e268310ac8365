//! Tasks that a library starts with `tokio::spawn`.

use std::sync::mpsc;
use std::time::Duration;

use skua::Handle;

use crate::round_trip;
use support::*;

#[test]
fn they_run_on_the_pools_threads_with_it_current() {
    watched(|| {
        let (pool, _) = counted(workers(3));
        let place = || (is_enrolled(), Handle::current().metrics().workers);
        let task = pool.install(|| {
            tokio::spawn(async move {
                round_trip().await;
                place()
            })
        });
        assert_eq!(pool.block_on(task).unwrap(), (true, 3));
    });
}

#[test]
fn tokios_blocking_threads_have_the_pool_current() {
    with_pool(5, |pool| {
        let call = || tokio::task::spawn_blocking(|| Handle::current().metrics().workers);
        assert_eq!(pool.block_on(pool.install(call)).unwrap(), 5);
    });
}

#[test]
fn they_run_one_at_a_time() {
    with_pool(4, |pool| {
        let (began, ended) = (Count::new(), Count::new());
        let task = move || async move {
            assert_eq!(began.bump(), ended.get() + 1);
            std::thread::yield_now();
            ended.bump();
        };
        let tasks = pool.install(|| Vec::from_iter((0..500).map(|_| tokio::spawn(task()))));
        pool.block_on(futures::future::try_join_all(tasks)).unwrap();
    });
}

/// Each wakes the next as the last thing that a turn of the driver does.
#[test]
fn they_go_on_beside_a_worker_that_never_rests() {
    with_serial_pool(|pool| {
        let stop = Gate::new();
        let busy = pool.spawn(restless(stop));
        let task = pool.install(|| {
            tokio::spawn(async {
                for _ in 0..5 {
                    round_trip().await
                }
            })
        });
        pool.block_on(task).unwrap();
        stop.open();
        busy.wait().unwrap();
    });
}

#[test]
fn one_that_never_rests_lets_skuas_tasks_and_io_in() {
    with_serial_pool(|pool| {
        pool.install(|| tokio::spawn(restless(Gate::new())));
        pool.spawn(round_trip()).wait().unwrap();
        pool.spawn_job(|| ()).wait().unwrap();
    });
}

#[test]
fn a_long_one_strands_no_task_that_it_woke_or_that_comes_later() {
    watched(|| {
        for pool in [pool_of(1), without_standby(2)] {
            let (wake, release) = (Gate::new(), Gate::new());
            let woken = pool.spawn(wake.opened());
            wake.wait_for_futures(1);
            let long = pool.install(|| {
                tokio::spawn(async move {
                    wake.open();
                    release.wait()
                })
            });
            woken.wait().unwrap();
            for _ in 0..3 {
                pool.spawn(async {}).wait().unwrap();
            }
            release.open();
            pool.block_on(long).unwrap();
        }
    });
}

#[test]
fn a_long_one_is_reported_as_a_stall() {
    watched(|| {
        let (report, reports) = mpsc::channel();
        let report = move |stall: &skua::Stall| _ = report.send(stall.spawned_at);
        let pool = workers(1)
            .on_stall(Duration::from_millis(5), report)
            .build()
            .unwrap();
        let long = pool.install(|| tokio::spawn(async move { reports.recv().unwrap() }));
        assert_eq!(pool.block_on(long).unwrap(), None);
    });
}

#[test]
fn one_may_block_for_what_does_not_need_the_driver() {
    with_serial_pool(|pool| {
        let block = async {
            skua::block_on(skua::time::sleep(Duration::from_millis(1)));
            let future = skua::spawn(async { fibonacci(10) }).wait().unwrap();
            future + skua::spawn_job(|| fibonacci(10)).wait().unwrap()
        };
        assert_eq!(
            pool.block_on(pool.install(|| tokio::spawn(block))).unwrap(),
            110
        );
    });
}

#[test]
fn one_that_blocks_for_the_driver_panics_with_the_cause() {
    with_pool(2, |pool| {
        let tasks = pool.install(|| tokio::spawn(async { skua::spawn(round_trip()).wait() }));
        let payload = pool.block_on(tasks).unwrap_err().into_panic();
        assert_mentions(message(&*payload), &["tokio::spawn", "driver", ".await"]);
        pool.spawn(round_trip()).wait().unwrap();
    });
}

/// Longer than a task of tokio's may block for nothing.
const LONG: Duration = Duration::from_millis(2500);

#[test]
fn one_may_block_long_for_a_blocking_call() {
    with_pool(1, |pool| {
        let block = async { skua::spawn_blocking(|| std::thread::sleep(LONG)).wait() };
        let task = pool.install(|| tokio::spawn(block));
        pool.block_on(task).unwrap().unwrap();
    });
}

#[test]
fn one_may_block_long_for_a_timer_of_skuas() {
    with_pool(1, |pool| {
        let block = async { skua::block_on(skua::time::sleep(LONG)) };
        pool.block_on(pool.install(|| tokio::spawn(block))).unwrap();
    });
}

#[test]
fn an_idle_blocking_thread_and_anothers_timer_hide_no_deadlock() {
    with_pool(1, |pool| {
        pool.spawn_blocking(|| ()).wait().unwrap();
        pool.spawn(async { skua::time::sleep(HOUR).await });
        let task = pool.install(|| tokio::spawn(async { skua::block_on(round_trip()) }));
        assert!(pool.block_on(task).unwrap_err().is_panic());
    });
}
