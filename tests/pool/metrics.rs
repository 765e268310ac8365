//! Each field of `Metrics` follows the event that it counts.

use support::*;

#[test]
fn workers_is_the_size_of_the_pool_and_a_new_pool_has_done_nothing() {
    watched(|| {
        for count in SIZES {
            let new = pool_of(count).metrics();
            assert_eq!((new.workers, new.alive), (count, 0));
            assert_eq!((new.spawned, new.steals, new.standby_polls), (0, 0, 0));
            assert!(new.threads >= count);
        }
    });
}

#[test]
fn spawned_and_alive_count_every_kind_of_task_from_anywhere() {
    with_pool(2, |pool| {
        let release = Gate::new();
        let spawn_three =
            move || Kind::ALL.map(|k| k.spawn(&skua::Handle::current(), move || release.wait()));
        let from_inside = inside(pool, spawn_three);
        let from_outside = pool.install(spawn_three);
        until(|| pool.metrics().alive == 6);
        release.open();
        results(from_inside.into_iter().chain(from_outside));
        pool.install(|| fibonacci(10));
        pool.wait_idle();
        let metrics = pool.handle().metrics();
        assert_eq!((metrics.spawned, metrics.alive), (7, 0));
    });
}

#[test]
fn threads_counts_blocking_threads() {
    with_serial_pool(|pool| {
        let all = Count::new();
        let calls = [(); 3].map(|()| pool.spawn_blocking(move || all.meet(4)));
        all.wait_for(3);
        until(|| pool.metrics().threads == THREADS_OF_ONE_WORKER + 3);
        all.bump();
        results(calls);
    });
}

#[test]
fn steals_counts_a_stolen_half() {
    with_pool(2, |pool| {
        let both = Count::new();
        inside(pool, move || skua::join(|| both.meet(2), || both.meet(2)));
        until(|| pool.metrics().steals > 0);
    });
}

#[test]
fn sleeps_and_wakes_count_a_worker_that_rests_between_jobs() {
    with_pool(1, |pool| {
        until(|| {
            inside(pool, || ());
            let metrics = pool.metrics();
            metrics.sleeps >= 3 && metrics.wakes >= 3
        });
    });
}

#[test]
fn standby_polls_counts_the_polls_of_standbys_only() {
    with_pool(1, |pool| {
        let _held = hold(pool, 1);
        pool.spawn(skua::yield_now()).wait().unwrap();
        until(|| pool.metrics().standby_polls == 2);
    });
    with_serial_pool(|pool| {
        pool.spawn(skua::yield_now()).wait().unwrap();
        assert_eq!(pool.metrics().standby_polls, 0);
    });
}
