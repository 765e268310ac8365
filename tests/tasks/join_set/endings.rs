//! A `JoinSet` loses no task to an abort, a panic, its own drop or a shutdown.

use std::future::pending;

use futures::FutureExt;
use futures::executor::block_on;
use skua::{JoinSet, Pool};

use crate::sets::*;
use support::*;

/// Runs `test` on a set without a limit, and on one in which most tasks wait for a slot.
fn with_each_set(test: fn(&Pool, JoinSet<()>)) {
    for count in [1, 2, 64] {
        with_pool(count, move |pool| {
            test(pool, set_on(pool));
            test(pool, set_on(pool).limit(3));
        });
    }
}

/// Adds ten futures that never end, and returns the count of those that have been dropped.
fn add_endless(set: &mut JoinSet<()>) -> Count {
    let drops = Count::new();
    for _ in 0..10 {
        set.spawn(holding(drops.token(), pending()));
    }
    drops
}

#[test]
fn a_panic_is_one_result_among_the_others() {
    with_each_set(|_, mut set| {
        for (index, kind) in mixed(12) {
            add(&mut set, kind, if index < 6 { boom } else { || () });
        }
        assert_eq!(Endings::of(&mut set), endings(6, 6, 0));
    });
}

#[test]
fn abort_all_keeps_the_tasks_in_the_set_and_spares_later_ones() {
    with_each_set(|_, mut set| {
        let done = set.spawn_job(|| ());
        until(|| done.is_finished());
        let drops = add_endless(&mut set);
        set.abort_all();
        assert_eq!(set.len(), 11);
        set.spawn(skua::yield_now());
        assert_eq!(Endings::of(&mut set), endings(2, 0, 10));
        assert_eq!(drops.get(), 10);
    });
}

#[test]
fn shutdown_waits_for_every_task_and_ignores_panics() {
    with_each_set(|_, mut set| {
        let failed = set.spawn_job(boom);
        until(|| failed.is_finished());
        let (started, ended) = (Gate::new(), Gate::new());
        set.spawn_blocking(move || {
            started.open();
            linger();
            ended.open();
        });
        started.wait();
        let drops = add_endless(&mut set);
        block_on(set.shutdown());
        assert_eq!((set.len(), drops.get(), ended.is_open()), (0, 10, true));
        set.spawn(async {});
        assert_eq!(Endings::of(&mut set), endings(1, 0, 0));
    });
}

#[test]
fn join_all_rethrows_a_panic_and_aborts_the_rest() {
    with_each_set(|_, mut set| {
        set.spawn_job(boom);
        let drops = add_endless(&mut set);
        assert_eq!(panic_of(|| block_on(set.join_all())), BOOM);
        drops.wait_for(10);
    });
}

#[test]
fn join_all_panics_if_a_task_was_cancelled() {
    with_pool(1, |pool| {
        let mut set = set_on::<()>(pool);
        set.spawn(pending()).abort();
        assert_mentions(&panic_of(|| block_on(set.join_all())), &["cancelled"]);
    });
}

#[test]
fn dropping_a_set_aborts_its_tasks_and_drops_its_results() {
    with_each_set(|pool, mut set| {
        let drops = add_endless(&mut set);
        drop(set);
        pool.wait_idle();
        assert_eq!(drops.get(), 10);

        let (mut set, results) = (set_on(pool), Count::new());
        let kept = Kind::ALL.map(|kind| add(&mut set, kind, move || results.token()));
        pool.wait_idle();
        drop(set);
        results.wait_for(kept.len());
    });
}

#[test]
fn dropping_join_all_aborts_the_tasks() {
    with_each_set(|_, mut set| {
        let drops = add_endless(&mut set);
        assert_eq!(set.join_all().now_or_never(), None);
        drops.wait_for(10);
    });
}

#[test]
fn dropping_a_set_skips_its_jobs_and_runs_no_destructor_on_the_caller() {
    with_serial_pool(|pool| {
        let (held, caller) = (hold(pool, 1), thread_id());
        let (mut set, ran, elsewhere) = (set_on(pool).limit(2), Count::new(), Count::new());
        for kind in [Kind::Future, Kind::Job].repeat(3) {
            let guard = on_drop(move || _ = (thread_id() != caller).then(|| elsewhere.bump()));
            add(&mut set, kind, move || (ran.bump(), drop(guard)));
        }
        drop((set, held));
        pool.wait_idle();
        assert_eq!((ran.get(), elsewhere.get()), (0, 6));
    });
}

#[test]
fn a_task_may_drop_the_set_that_it_is_in() {
    with_each_set(|pool, mut set| {
        let (send, own_set) = futures::channel::oneshot::channel::<JoinSet<()>>();
        set.spawn(own_set.map(drop));
        let drops = add_endless(&mut set);
        send.send(set).unwrap();
        pool.wait_idle();
        assert_eq!(drops.get(), 10);
    });
}

#[test]
fn a_shutdown_cancels_every_task_whether_it_has_a_slot_or_not() {
    for limit in [1, 3, usize::MAX] {
        watched(move || {
            let pool = pool_of(2);
            let mut set = set_on(&pool).limit(limit);
            let done = set.spawn_job(|| ());
            until(|| done.is_finished());
            let drops = add_endless(&mut set);
            drop(pool);
            assert_eq!(drops.get(), 10);
            for kind in Kind::ALL {
                add(&mut set, kind, owning(drops.token()));
            }
            assert_eq!(drops.get(), 13);
            assert_eq!(Endings::of(&mut set), endings(1, 0, 13));
        });
    }
}

#[test]
fn every_task_is_accounted_for_when_spawns_aborts_and_a_shutdown_race() {
    watched(|| {
        for round in 0..60 {
            let (pool, drops) = (pool_of(2), Count::new());
            let mut set = set_on(&pool).limit([1, 2, usize::MAX][round % 3]);
            let dropper = std::thread::spawn(move || {
                drops.wait_for(round);
                drop(pool);
            });
            for (index, kind) in mixed(100) {
                let task = add(&mut set, kind, owning(drops.token()));
                if index % 4 == 0 {
                    task.abort();
                }
            }
            let endings = Endings::of(&mut set);
            assert_eq!(endings.finished + endings.cancelled, 100);
            assert_eq!(drops.get(), 100);
            dropper.join().unwrap();
        }
    });
}
