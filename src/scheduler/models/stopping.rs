//! Shutdown ends every thread and every task, whatever it races.

use std::sync::Arc;

use super::{beside_worker, dequeue, is_cancelled, new_pool, settings, stop};
use super::{spawn, spawn_blocking, spawn_waiting};
use crate::scheduler::duty::Duty;
use crate::scheduler::shutdown::wind_down;
use crate::scheduler::{Scheduler, Settings, start};
use crate::sync::model;
use crate::sync::staging::{Probe, race, sometimes};
use crate::task::{Kind, Priority};

fn shut_down(pool: &Arc<Scheduler>) {
    pool.close();
    wind_down(pool);
}

/// The pool closes at each step of a worker's way to sleep.
#[test]
fn closing_reaches_a_worker_that_is_falling_asleep() {
    model(4, || {
        let pool = new_pool(1);
        beside_worker(&pool, 0, || pool.close());
        sometimes("the worker slept", pool.counts.wakes.get() > 0);
    });
}

/// The pool shuts down while a stand-in takes a remote that nobody has seen yet, and falls asleep.
#[test]
fn closing_reaches_a_stand_in_that_is_falling_asleep() {
    model(2, || {
        let pool = new_pool(1);
        pool.demand(Duty::Work).want_one_more();
        assert!(pool.call_spare(Duty::Work));
        shut_down(&pool);
        sometimes("the stand-in slept", pool.counts.wakes.get() > 0);
        stop(&pool);
    });
}

/// The monitor waits for a stand-in that retires just as the pool closes.
#[test]
fn shutdown_does_not_wait_for_a_stand_in_that_has_retired() {
    model(2, || {
        let pool = new_pool(1);
        pool.demand(Duty::Work).want_one_more();
        assert!(pool.call_spare(Duty::Work));
        pool.demand(Duty::Work).want_one_fewer();
        shut_down(&pool);
        stop(&pool);
    });
}

/// A spawn may see the flag, be swept from its injector, or find the injector closed.
#[test]
fn a_spawn_that_races_shutdown_is_cancelled() {
    model(3, || {
        let (pool, probe) = (new_pool(1), Probe::new());
        let (handle, ()) = race(|| spawn(&pool, probe.future()), || shut_down(&pool));
        assert!(is_cancelled(handle) && pool.is_idle());
        assert_eq!(probe.future_drops.get(), 1);
    });
}

/// A wake may find its injector open or closed, and a later one finds no pool at all.
#[test]
fn a_wake_that_races_shutdown_never_drops_the_future_itself() {
    model(3, || {
        let (pool, probe) = (new_pool(1), Probe::new());
        let (handle, waker) = spawn_waiting(&pool, &probe);
        let sweep = || {
            shut_down(&pool);
            assert_eq!(probe.future_drops.get(), 1);
        };
        race(sweep, || waker.wake_by_ref());
        assert!(is_cancelled(handle) && pool.is_idle());
        assert!(Arc::into_inner(pool).is_some());
        waker.wake();
    });
}

/// Two spawns that have missed the flag arrive after the sweep, and a standby takes them both out
/// of the stack before it closes.
#[test]
fn shutdown_finds_what_a_standby_has_moved_along_an_injector() {
    model(3, || {
        let pool = new_pool(1);
        let [(first, early), (second, late)] = [(); 2].map(|()| {
            let handle = spawn(&pool, async {});
            (dequeue(&pool), handle)
        });
        let arrive_and_take = || {
            [first, second]
                .into_iter()
                .for_each(|task| pool.inject(task));
            pool.cancel_all(
                pool.injectors
                    .of(Priority::Normal, Kind::Future)
                    .pop()
                    .into_iter(),
            );
        };
        race(|| shut_down(&pool), arrive_and_take);
        assert!(is_cancelled(early) && is_cancelled(late));
    });
}

/// A blocking call races the closing of its cache, with a thread on its way or not.
#[test]
fn a_blocking_call_that_races_shutdown_runs_or_is_cancelled() {
    model(2, || {
        let pool = new_pool(1);
        let (handle, ()) = race(|| spawn_blocking(&pool, || ()), || shut_down(&pool));
        pool.join_threads(None);
        assert!(handle.is_finished() && pool.is_idle());
        sometimes("the call ran", handle.wait().is_ok());
    });
}

/// A pool with its own worker and monitor starts, gets a future that never ends, and stops.
#[test]
fn a_whole_pool_leaves_no_thread_and_no_future() {
    model(1, || {
        let settings = Settings {
            workers: Some(1),
            ..settings()
        };
        let (pool, probe) = (start(settings).unwrap(), Probe::new());
        let handle = spawn(&pool, probe.future());
        pool.close();
        pool.join_threads(None);
        sometimes("the future was polled", probe.polls.get() > 0);
        assert!(is_cancelled(handle) && pool.is_idle());
        assert_eq!(probe.future_drops.get(), 1);
        assert_eq!(Arc::strong_count(&pool), 1);
    });
}
