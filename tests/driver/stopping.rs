//! tokio's runtime ends with the pool, whatever the parts of a program wait for from each other.

use std::future::pending;
use std::sync::mpsc;

use tokio::runtime::Handle;

use crate::{in_both_modes, round_trip};
use support::*;

#[test]
fn tokios_tasks_and_blocking_calls_end_with_the_pool_though_a_handle_outlives_it() {
    in_both_modes(|builder| {
        let (pool, drops, started) = (builder.build().unwrap(), Count::new(), Gate::new());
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
        assert!(handle.install(|| Handle::try_current().is_err()));
    });
}

#[test]
fn io_goes_on_for_the_closures_that_a_shutdown_waits_for() {
    in_both_modes(|builder| {
        for kind in [Kind::Job, Kind::Blocking] {
            let (pool, started) = (builder.clone().build().unwrap(), Gate::new());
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

/// Returns a call that blocks until a task of tokio's has been dropped.
fn wait_for_a_tokio_task(pool: &skua::Pool) -> impl FnOnce() + Send + use<> {
    let (sender, receiver) = mpsc::channel::<()>();
    pool.install(|| drop(tokio::spawn(holding(sender, pending::<()>()))));
    move || assert!(receiver.recv().is_err())
}

/// tokio 2789
#[test]
fn a_closure_may_wait_for_a_task_of_tokios_to_be_dropped_and_then_do_io() {
    in_both_modes(|builder| {
        let (pool, started) = (builder.workers(2).build().unwrap(), Count::new());
        let tasks = Kind::ALL.map(|kind| {
            let wait = wait_for_a_tokio_task(&pool);
            kind.spawn(pool.handle(), move || {
                started.bump();
                wait();
                skua::block_on(round_trip());
            })
        });
        started.wait_for(3);
        drop(pool);
        results(tasks);
    });
}

#[test]
fn a_destructor_may_wait_for_a_task_of_tokios_to_be_dropped() {
    in_both_modes(|builder| {
        let pool = builder.build().unwrap();
        let (task, _waker) = park(pool.handle(), on_drop(wait_for_a_tokio_task(&pool)));
        drop(pool);
        assert!(is_cancelled(task));
    });
}

/// sqlx 617
#[test]
fn a_destructor_may_block_on_tokios_io() {
    let ways: [fn(); 3] = [
        || skua::block_on(round_trip()),
        || Handle::current().block_on(round_trip()),
        || futures::executor::block_on(round_trip()),
    ];
    in_both_modes(move |builder| {
        for block in ways {
            let (pool, done) = (builder.clone().build().unwrap(), Gate::new());
            let destructor = on_drop(move || {
                block();
                done.open();
            });
            let _parked = park(pool.handle(), destructor);
            drop(pool);
            assert!(done.is_open());
        }
    });
}

#[test]
fn the_destructor_of_a_task_of_tokios_may_block_on_io_in_skua() {
    in_both_modes(|builder| {
        let (pool, done) = (builder.build().unwrap(), Gate::new());
        let destructor = on_drop(move || {
            skua::block_on(round_trip());
            done.open();
        });
        pool.install(|| drop(tokio::spawn(holding(destructor, pending::<()>()))));
        drop(pool);
        assert!(done.is_open());
    });
}

#[test]
fn tokios_tasks_and_blocking_calls_may_wait_for_a_future_to_be_dropped() {
    in_both_modes(|builder| {
        let (pool, started) = (builder.build().unwrap(), Count::new());
        let stopping = shutdown_gate(&pool);
        let wait = move || {
            started.bump();
            stopping.wait();
        };
        pool.install(|| {
            tokio::task::spawn_blocking(wait);
            tokio::spawn(async move { wait() });
        });
        started.wait_for(2);
        assert!(pool.shutdown_timeout(HOUR));
    });
}

#[test]
fn a_leaked_guard_of_tokios_keeps_no_kind_of_thread_from_ending() {
    fn leak() {
        std::mem::forget(Handle::current().enter());
    }

    in_both_modes(|builder| {
        let (pool, census) = counted(builder.standby(1));
        results(Kind::ALL.map(|kind| kind.spawn(pool.handle(), leak)));
        inside(&pool, || skua::block_on(skua::spawn_job(leak)).unwrap());
        let held = hold(&pool, 1);
        pool.spawn(async { leak() }).wait().unwrap();
        drop(held);
        let call = pool.install(|| tokio::task::spawn_blocking(leak));
        pool.block_on(call).unwrap();
        let _on_the_monitor = park(pool.handle(), on_drop(leak));
        drop(pool);
        assert_eq!(census.alive(), 0);
    });
}

#[test]
fn nor_does_one_that_a_task_leaks_in_the_driver() {
    watched(|| {
        let pool = pool_of(1);
        let leak = async { std::mem::forget(Handle::current().enter()) };
        pool.block_on(pool.install(|| tokio::spawn(leak))).unwrap();
        pool.spawn(round_trip()).wait().unwrap();
        assert!(pool.shutdown_timeout(HOUR));
    });
}

#[test]
fn a_pool_can_be_built_and_dropped_inside_a_task_of_tokios() {
    in_both_modes(|builder| {
        let tokio = tokio::runtime::Builder::new_current_thread()
            .build()
            .unwrap();
        tokio.block_on(async { builder.build().unwrap().spawn(round_trip()).await.unwrap() });
    });
}

#[test]
fn a_pool_can_be_dropped_by_one_of_its_own_tasks_of_tokios() {
    in_both_modes(|builder| {
        let ((pool, census), dropped) = (counted(builder), Gate::new());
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
