//! tokio's runtime ends with the pool.

use std::future::pending;

use crate::round_trip;
use support::*;

#[test]
fn tokios_tasks_and_blocking_calls_end_with_the_pool_though_a_handle_outlives_it() {
    watched(|| {
        let (pool, drops, started) = (pool_of(2), Count::new(), Gate::new());
        let (handle, stopping, token) =
            (pool.handle().clone(), shutdown_gate(&pool), drops.token());
        pool.install(|| {
            tokio::spawn(holding(drops.token(), pending::<()>()));
            tokio::task::spawn_blocking(move || {
                started.open();
                stopping.wait();
                linger();
                drop(token);
            });
        });
        started.wait();
        drop(pool);
        assert_eq!(drops.get(), 2);
        assert!(handle.install(|| tokio::runtime::Handle::try_current().is_err()));
    });
}

#[test]
fn io_goes_on_for_the_closures_that_a_shutdown_waits_for() {
    watched(|| {
        for kind in [Kind::Job, Kind::Blocking] {
            let (pool, started) = (pool_of(1), Gate::new());
            let stopping = shutdown_gate(&pool);
            let task = kind.spawn(pool.handle(), move || {
                started.open();
                stopping.wait();
                linger();
                skua::block_on(round_trip());
            });
            started.wait();
            drop(pool);
            task.wait().unwrap();
        }
    });
}

#[test]
fn a_pool_can_be_built_and_dropped_inside_a_task_of_tokios() {
    watched(|| {
        let tokio = tokio::runtime::Builder::new_current_thread()
            .build()
            .unwrap();
        tokio.block_on(async { pool_of(1).spawn(round_trip()).await.unwrap() });
    });
}

#[test]
fn a_pool_can_be_dropped_by_a_task_in_its_own_driver() {
    watched(|| {
        let ((pool, census), dropped) = (counted(workers(1)), Gate::new());
        pool.handle().clone().install(|| {
            tokio::spawn(async move {
                drop(pool);
                dropped.open()
            })
        });
        dropped.wait();
        until(|| census.alive() == 0);
    });
}
