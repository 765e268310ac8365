//! What a worker runs while it waits or yields, and on whose behalf.

use std::sync::Mutex;

use rayon::Yield;
use rayon::prelude::*;

use crate::rayon_pool;
use support::shapes::work;
use support::*;

/// rayon's own scheduler deadlocks here, when a waiter starts another item of the outer loop.
#[test]
fn a_lock_may_be_held_across_a_parallel_loop() {
    watched(|| {
        let total = Mutex::new(0);
        rayon_pool(4).install(|| {
            (0..200).into_par_iter().for_each(|_| {
                let mut total = total.lock().unwrap();
                *total += (0..16).into_par_iter().inspect(|_| work(20)).count();
            });
        });
        assert_eq!(total.into_inner().unwrap(), 200 * 16);
    });
}

#[test]
fn is_aborted_holds_inside_an_iterator_and_not_inside_a_spawn() {
    watched(|| {
        let (pool, started, spawned) = (pool_of(1), Count::new(), Gate::new());
        let job = pool.spawn_job(move || {
            rayon_pool(2).install(|| {
                (0..2).into_par_iter().for_each(|_| {
                    started.bump();
                    until(skua::is_aborted);
                });
                rayon::spawn(move || {
                    assert!(!skua::is_aborted());
                    spawned.open();
                });
                rayon::yield_local();
            });
        });
        started.wait_for(1);
        job.abort();
        job.wait().unwrap();
        spawned.wait();
    });
}

#[test]
fn futures_go_on_while_rayon_has_every_worker() {
    with_pool(2, |pool| {
        let polled = Gate::new();
        pool.install(|| {
            rayon::broadcast(|_| {
                skua::spawn(async move { polled.open() });
                polled.wait();
            })
        });
    });
}

#[test]
fn a_yield_runs_the_threads_own_jobs_and_halves() {
    watched(|| {
        assert_eq!(rayon::yield_now(), None);
        rayon_pool(1).install(|| {
            let ran = Count::new();
            let yield_once = |so_far| {
                assert_eq!(rayon_core::current_thread_has_pending_tasks(), Some(true));
                assert_eq!(rayon::yield_local(), Some(Yield::Executed));
                assert_eq!(ran.get(), so_far);
                assert_eq!(rayon_core::current_thread_has_pending_tasks(), Some(false));
                assert_eq!(rayon::yield_now(), Some(Yield::Idle));
            };
            rayon::join(|| yield_once(1), || ran.bump());
            rayon::scope(|scope| {
                scope.spawn(|_| _ = ran.bump());
                yield_once(2);
            });
        });
    });
}

#[test]
fn only_yield_now_takes_a_half_from_another_thread() {
    watched(|| {
        let (offered, ran) = (Gate::new(), Gate::new());
        rayon_pool(2).broadcast(|context| {
            if context.index() == 0 {
                rayon::join(|| (offered.open(), ran.wait()), || ran.open());
            } else {
                offered.wait();
                assert_eq!(rayon::yield_local(), Some(Yield::Idle));
                assert_eq!(rayon::yield_now(), Some(Yield::Executed));
            }
        });
    });
}

#[test]
fn a_worker_that_waits_for_another_pool_runs_the_spawns_of_its_own() {
    watched(|| {
        let (one, other, ran) = (rayon_pool(1), rayon_pool(1), Gate::new());
        one.install(|| {
            other.install(|| {
                linger();
                one.spawn(move || ran.open());
                ran.wait();
            });
        });
    });
}

#[test]
fn broadcasts_from_inside_a_loop_do_not_wait_for_each_other() {
    watched(|| {
        let each = |_| rayon::broadcast(|context| context.index()).len();
        let calls = rayon_pool(4).install(|| (0..200).into_par_iter().map(each).sum::<usize>());
        assert_eq!(calls, 200 * 4);
    });
}

#[test]
fn a_broadcast_from_outside_waits_for_a_worker_that_holds_a_lock() {
    watched(|| {
        let (pool, lock, stolen, done) = (rayon_pool(2), Mutex::new(()), Gate::new(), Gate::new());
        std::thread::scope(|threads| {
            threads.spawn(|| {
                pool.install(|| {
                    let _held = lock.lock().unwrap();
                    rayon::join(|| stolen.wait(), || (stolen.open(), done.wait()));
                });
            });
            stolen.wait();
            threads.spawn(|| pool.broadcast(|_| drop(lock.lock().unwrap())));
            linger();
            done.open();
        });
    });
}

/// The only worker waits for a half that a guest has taken from it, and the guest opens the scope.
#[test]
fn a_scope_in_place_reaches_a_worker_that_waits_for_its_caller() {
    with_pool(1, |pool| {
        let steals = Count::new();
        let on_guest = || {
            steals.bump();
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| assert_eq!(rayon::current_thread_index(), Some(0)));
            });
        };
        let on_worker = || (steals.bump(), skua::join(|| steals.wait_for(2), on_guest));
        pool.install(|| skua::join(|| steals.wait_for(1), on_worker));
    });
}

#[test]
fn a_worker_inside_an_inline_job_runs_its_part_of_a_broadcast() {
    watched(|| {
        let (pool, started) = (pool_of(2), Gate::new());
        let broadcast = move || {
            started.open();
            rayon::broadcast(|context| context.index())
        };
        let job = move || skua::join(|| started.wait(), broadcast).1;
        assert_eq!(pool.run(|| skua::spawn_job(job).wait().unwrap()), [0, 1]);
    });
}

fn in_scopes(depth: usize, f: &dyn Fn()) {
    match depth {
        0 => f(),
        _ => skua::scope(|_| in_scopes(depth - 1, f)),
    }
}

/// As above, but the guest is so deep in other calls that its deque has no tag left for the worker's.
#[test]
fn a_call_from_deep_in_scopes_reaches_a_worker_that_waits_for_its_caller() {
    with_pool(1, |pool| {
        let steals = Count::new();
        let on_guest = || {
            steals.bump();
            linger();
            in_scopes(20, &|| assert_eq!(rayon::join(|| 1, || 2), (1, 2)));
        };
        let on_worker = || (steals.bump(), skua::join(|| steals.wait_for(2), on_guest));
        pool.install(|| in_scopes(20, &|| _ = skua::join(|| steals.wait_for(1), on_worker)));
    });
}

#[test]
fn a_yield_inside_a_yield_sees_the_jobs_that_were_queued_before_both() {
    watched(|| {
        let mut inner = None;
        rayon_pool(1).scope(|scope| {
            scope.spawn(|_| inner = rayon::yield_local());
            scope.spawn(|_| ());
            assert_eq!(rayon::yield_local(), Some(rayon::Yield::Executed));
        });
        assert_eq!(inner, Some(rayon::Yield::Executed));
    });
}
