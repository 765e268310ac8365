//! `Handle::run` computes only on the pool's workers, while its caller waits.

use std::cell::Cell;
use std::sync::Mutex;
use std::thread;

use skua::Pool;

use support::shapes::{Forks, Gauge, work};
use support::*;

thread_local!(static WORKER: Cell<Option<usize>> = const { Cell::new(None) });

/// A pool whose workers know that they are, by `is_worker`.
fn marked(count: usize) -> Pool {
    let builder = workers(count).around_thread(|thread| {
        WORKER.set(thread.worker_index());
        thread.run();
    });
    builder.build().unwrap()
}

fn is_worker() -> bool {
    WORKER.get().is_some()
}

#[test]
fn workers_is_that_of_the_current_pool() {
    with_pool(3, |pool| {
        assert_eq!((pool.workers(), pool.handle().workers()), (3, 3));
        assert_eq!(pool.install(skua::workers), 3);
        assert_eq!(inside(pool, skua::workers), 3);
    });
}

#[test]
fn run_borrows_and_runs_on_a_worker_with_its_pool_current() {
    watched(|| {
        let (pool, mut seen) = (marked(3), None);
        pool.run(|| seen = Some((is_worker(), skua::workers())));
        assert_eq!(seen, Some((true, 3)));
    });
}

#[test]
fn no_more_than_the_workers_compute_however_many_threads_call_run() {
    watched(|| {
        for count in [1, 2] {
            let (pool, gauge) = (marked(count), Gauge::default());
            let item = |_| {
                assert!(is_worker());
                gauge.during(|| work(20));
            };
            thread::scope(|threads| {
                for _ in 0..8 {
                    threads.spawn(|| Forks::ALL.map(|forks| pool.run(|| forks.run(50, item))));
                }
            });
            assert!(gauge.peak() <= count);
        }
    });
}

/// The only worker blocks, so a stand-in is awake and free while the subtasks are on offer.
#[test]
fn a_stand_in_takes_no_subtask_of_run() {
    watched(|| {
        let pool = marked(1);
        let give_it_a_chance = || {
            assert!(!skua::block_on(skua::spawn_job(is_worker)).unwrap());
            skua::block_in_place(linger);
        };
        pool.run(|| {
            assert!(skua::join(give_it_a_chance, is_worker).1);
            skua::scope(|s| {
                s.spawn_job(|| assert!(is_worker()));
                skua::join(|| s.spawn_job(|| assert!(is_worker())), || ());
                give_it_a_chance();
            });
        });
    });
}

#[test]
fn a_stand_in_still_takes_what_was_on_offer_before_run() {
    watched(|| {
        let (pool, ran) = (marked(1), Gate::new());
        inside(&pool, move || {
            skua::scope(|s| {
                s.spawn_job(|| ran.open());
                skua::Handle::current().run(|| skua::block_on(ran.opened()));
            });
        });
    });
}

/// The guest waits for the half in which the worker calls `run`.
#[test]
fn a_waiting_guest_takes_no_subtask_of_run() {
    watched(|| {
        let (pool, stolen) = (marked(1), Gate::new());
        let second = || {
            stolen.open();
            pool.run(|| skua::join(linger, is_worker).1)
        };
        assert!(pool.install(|| skua::join(|| stolen.wait(), second)).1);
    });
}

/// The only worker waits for a half that the guest has taken from it.
#[test]
fn a_worker_that_waits_for_the_caller_of_run_runs_the_closure() {
    watched(|| {
        let (pool, steals) = (marked(1), Count::new());
        let inner = || {
            steals.bump();
            assert!(!is_worker());
            assert!(pool.run(is_worker));
        };
        let outer = || {
            steals.bump();
            skua::join(|| steals.wait_for(2), inner);
        };
        pool.install(|| skua::join(|| steals.wait_for(1), outer));
    });
}

/// The only worker waits for the guest, which waits for the stand-in, which calls `run`.
#[test]
fn a_closure_is_handed_along_a_chain_of_waiters_to_the_worker_at_its_end() {
    watched(|| {
        let (pool, steals, all_stolen) = (marked(1), Count::new(), Gate::new());
        let on_stand_in = || {
            all_stolen.open();
            assert!(thread_name().ends_with("stand-in"));
            assert!(pool.run(is_worker));
        };
        let on_guest = || {
            steals.bump();
            skua::join(|| all_stolen.wait(), on_stand_in);
        };
        let on_worker = || {
            steals.bump();
            let make_way = || {
                steals.wait_for(2);
                skua::block_on(all_stolen.opened());
            };
            skua::join(make_way, on_guest);
        };
        pool.install(|| skua::join(|| steals.wait_for(1), on_worker));
    });
}

#[test]
fn a_worker_that_waits_in_a_join_runs_no_other_callers_closure() {
    watched(|| {
        let (pool, lock, stolen, done) = (marked(2), Mutex::new(()), Gate::new(), Gate::new());
        let second = || {
            stolen.open();
            done.wait();
        };
        thread::scope(|threads| {
            threads.spawn(|| {
                pool.run(|| {
                    let _held = lock.lock().unwrap();
                    skua::join(|| stolen.wait(), second);
                });
            });
            stolen.wait();
            threads.spawn(|| pool.run(|| drop(lock.lock().unwrap())));
            linger();
            done.open();
        });
    });
}

#[test]
fn jobs_that_call_run_keep_few_threads() {
    watched(|| {
        let (pool, census) = counted(workers(2));
        let job = || {
            let handle = skua::Handle::current();
            handle.run(|| skua::join(|| work(50), || work(1_000)));
        };
        results((0..200).map(|_| pool.spawn_job(job)).collect::<Vec<_>>());
        assert!(census.started() <= 12, "{}", census.started());
    });
}

#[test]
fn run_rethrows_its_panic_and_costs_no_worker() {
    with_pool(1, |pool| {
        assert_eq!(panic_of(|| pool.run(boom::<()>)), BOOM);
        assert_eq!(pool.run(|| 7), 7);
    });
}

#[test]
fn run_is_a_plain_call_on_a_worker_and_once_the_pool_is_gone() {
    watched(|| {
        let pool = pool_of(2);
        pool.run(|| assert_eq!(pool.run(thread_id), thread_id()));
        let handle = pool.handle().clone();
        drop(pool);
        assert_eq!(handle.run(|| skua::join(thread_id, || 2)), (thread_id(), 2));
    });
}

#[test]
fn a_closure_that_waits_for_a_worker_at_shutdown_still_runs() {
    watched(|| {
        let pool = pool_of(1);
        let (handle, _held) = (pool.handle().clone(), hold_until_shutdown(&pool, Kind::Job));
        let caller = thread::spawn(move || handle.run(|| 7));
        linger();
        drop(pool);
        assert_eq!(caller.join().unwrap(), 7);
    });
}

#[test]
fn two_pools_of_one_worker_can_call_each_other() {
    watched(|| {
        let (one, other) = (pool_of(1), pool_of(1));
        let (outer, inner) = one.run(|| (thread_id(), other.run(|| one.run(thread_id))));
        assert_eq!(outer, inner);
    });
}

#[test]
fn is_aborted_answers_for_the_task_that_called_run() {
    watched(|| {
        let (pool, other, started) = (pool_of(1), pool_of(1), Gate::new());
        let job = pool.spawn_job(move || {
            other.run(|| {
                assert!(!skua::is_aborted());
                started.open();
                until(skua::is_aborted);
            });
        });
        started.wait();
        job.abort();
        job.wait().unwrap();
    });
}

#[test]
fn run_is_served_beside_a_future_that_always_yields() {
    with_pool(1, |pool| {
        let stop = Gate::new();
        let restless = pool.spawn(restless(stop));
        assert_eq!((0..100).map(|n| pool.run(|| n)).sum::<u32>(), 4950);
        stop.open();
        restless.wait().unwrap();
    });
}
