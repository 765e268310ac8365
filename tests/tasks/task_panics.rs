//! A panic in a task, or in a destructor that the pool runs, costs no thread and no other task.

use std::future::pending;

use skua::Pool;

use support::*;

/// Runs `mishap` in a pool of one worker. It must drop `bombs` of the [`Bomb`]s that it makes
/// with the given counter, and leave the pool's threads and a bystander as they were.
fn costs_nothing(bombs: usize, mishap: impl FnOnce(&Pool, Count) + Send + 'static) {
    watched(move || {
        let pool = workers(1).standby(0).max_blocking(1).build().unwrap();
        let (drops, gate) = (Count::new(), Gate::new());
        let worker = inside(&pool, thread_id);
        let bystander = pool.spawn(gate.opened());
        mishap(&pool, drops);
        drops.wait_for(bombs);
        gate.open();
        bystander.wait().unwrap();
        assert_eq!(inside(&pool, thread_id), worker);
        pool.spawn_blocking(|| ()).wait().unwrap();
        pool.wait_idle();
        assert_eq!(drops.get(), bombs);
    });
}

#[test]
fn a_panic_in_a_task_goes_to_its_handle() {
    costs_nothing(0, |pool, _| {
        for kind in Kind::ALL {
            let error = kind.spawn(pool.handle(), boom::<()>).wait().unwrap_err();
            assert_eq!(message(&*error.into_panic()), BOOM);
        }
    });
}

#[test]
fn a_future_that_panics_is_dropped_before_its_handle_resolves() {
    costs_nothing(1, |pool, drops| {
        let task = pool.spawn(holding(drops.token(), async {
            skua::yield_now().await;
            boom::<()>();
        }));
        assert!(task.wait().unwrap_err().is_panic());
        assert_eq!(drops.get(), 1);
    });
}

#[test]
fn a_panic_in_a_job_that_its_waiter_runs_goes_to_the_handle() {
    costs_nothing(0, |pool, _| {
        let result = inside(pool, || skua::spawn_job(boom::<()>).wait());
        assert!(result.unwrap_err().is_panic());
    });
}

#[test]
fn a_panic_on_a_standby_does_not_use_up_the_standby() {
    with_pool(1, |pool| {
        let _held = hold(pool, 1);
        for _ in 0..3 {
            assert!(
                pool.spawn(async { boom::<()>() })
                    .wait()
                    .unwrap_err()
                    .is_panic()
            );
        }
    });
}

#[test]
fn the_destructor_of_a_finished_future_may_panic() {
    costs_nothing(1, |pool, drops| {
        _ = pool.spawn(holding(Bomb(drops), async {})).wait();
    });
}

#[test]
fn the_destructors_of_a_detached_future_and_of_its_result_may_both_panic() {
    costs_nothing(2, |pool, drops| {
        let _held = hold(pool, 1);
        pool.spawn(holding(Bomb(drops), async move { Bomb(drops) }));
    });
}

#[test]
fn the_destructor_of_a_future_that_panicked_may_panic_too() {
    costs_nothing(1, |pool, drops| {
        let task = pool.spawn(holding(Bomb(drops), async { boom::<()>() }));
        assert!(task.wait().unwrap_err().is_panic());
    });
}

#[test]
fn the_destructor_of_an_aborted_task_may_panic() {
    costs_nothing(2, |pool, drops| {
        let (future, _waker) = park(pool.handle(), Bomb(drops));
        let held = hold(pool, 1);
        let job = pool.spawn_job(owning(Bomb(drops)));
        future.abort();
        job.abort();
        drop(held);
        assert!(future.wait().is_err() && job.wait().is_err());
    });
}

/// Has a task of each kind end with `end`, and drops its handle once before and once after that.
fn leave_unclaimed(end: fn(Bomb) -> Bomb) {
    costs_nothing(6, move |pool, drops| {
        for kind in Kind::ALL {
            let detached = Gate::new();
            kind.spawn(pool.handle(), move || {
                detached.wait();
                end(Bomb(drops))
            });
            detached.open();
            let task = kind.spawn(pool.handle(), move || end(Bomb(drops)));
            until(|| task.is_finished());
        }
    });
}

#[test]
fn the_destructor_of_an_unclaimed_result_may_panic() {
    leave_unclaimed(|bomb| bomb);
}

#[test]
fn the_destructor_of_an_unclaimed_payload_may_panic() {
    leave_unclaimed(throw);
}

#[test]
fn a_destructor_may_panic_with_a_payload_whose_destructor_panics() {
    costs_nothing(1, |pool, drops| {
        let _held = hold(pool, 1);
        pool.spawn_job(move || on_drop(move || throw(Bomb(drops))));
    });
}

#[test]
fn destructors_that_panic_do_not_cut_a_shutdown_short() {
    watched(|| {
        let (pool, census) = counted(workers(1).standby(0));
        let drops = Count::new();
        let mut tasks = Vec::from_iter((0..5).map(|_| park(pool.handle(), Bomb(drops)).0));
        hold_until_shutdown(&pool, Kind::Job);
        for _ in 0..5 {
            tasks.push(pool.spawn(holding(Bomb(drops), pending())));
            tasks.push(pool.spawn_job(owning(Bomb(drops))));
        }
        drop(pool);
        assert_eq!((drops.get(), census.alive()), (15, 0));
        assert!(tasks.into_iter().all(|task| task.wait().is_err()));
    });
}

#[test]
fn the_destructor_of_a_task_spawned_after_the_shutdown_may_panic() {
    watched(|| {
        let (handle, drops) = (pool_of(1).handle().clone(), Count::new());
        for kind in Kind::ALL {
            assert!(kind.spawn(&handle, owning(Bomb(drops))).wait().is_err());
        }
        assert_eq!(drops.get(), 3);
    });
}
