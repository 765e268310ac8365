//! Work reaches workers that are falling asleep. A lost wake shows as a deadlock.

use std::sync::Arc;

use super::{new_pool, spawn, spawn_as, spawn_job, spawn_waiting, stop, with_workers};
use crate::scheduler::Scheduler;
use crate::sync::model;
use crate::sync::staging::{Gate, Probe, race, sometimes};
use crate::task::{Kind, Label, Priority};

fn note_wakes(pool: &Scheduler) {
    sometimes("a sleeper was woken", pool.tally.wakes.get() > 0);
}

/// A job that ends only once another like it has started, so each needs a worker of its own.
fn one_of_two(gate: &Arc<Gate>) -> impl FnOnce() + use<> {
    let gate = Arc::clone(gate);
    move || gate.meet(2)
}

/// A foreign thread spawns a future, at the usual priority or at one that no worker looks at yet.
#[test]
fn a_spawn_reaches_a_worker_that_is_falling_asleep() {
    for priority in [Priority::Normal, Priority::Low] {
        model(2, move || {
            let pool = new_pool(1);
            with_workers(&pool, || {
                let handle = spawn_as(&pool, Label::spawned(Kind::Future, priority), async { 7 });
                note_wakes(&pool);
                assert_eq!(handle.wait().unwrap(), 7);
            });
        });
    }
}

/// A foreign thread releases and wakes a waiting future.
#[test]
fn a_foreign_wake_reaches_a_worker_that_is_falling_asleep() {
    model(2, || {
        let (pool, probe) = (new_pool(1), Probe::new());
        let (handle, waker) = spawn_waiting(&pool, &probe);
        with_workers(&pool, || {
            probe.release();
            waker.wake();
            note_wakes(&pool);
            assert!(handle.wait().is_ok());
        });
    });
}

/// A foreign thread aborts a waiting future, which takes a worker to drop.
#[test]
fn an_abort_reaches_a_worker_that_is_falling_asleep() {
    model(2, || {
        let (pool, probe) = (new_pool(1), Probe::new());
        let (handle, _waker) = spawn_waiting(&pool, &probe);
        with_workers(&pool, || {
            handle.abort();
            note_wakes(&pool);
            assert!(handle.wait().is_err_and(|error| error.is_cancelled()));
            assert_eq!(probe.future_drops.get(), 1);
        });
    });
}

/// Both spawns may count on one searcher, which must wake its peer before it runs its job.
#[test]
fn two_jobs_from_outside_get_two_workers() {
    model(1, || {
        let (pool, gate) = (new_pool(2), Arc::default());
        with_workers(&pool, || {
            (0..2).for_each(|_| drop(spawn_job(&pool, one_of_two(&gate))));
            gate.wait_for(2);
        });
    });
}

/// A job spawns another into its worker's FIFO and blocks, while the peer falls asleep.
#[test]
fn a_job_spawned_by_a_blocked_job_is_stolen() {
    model(1, || {
        let (pool, gate) = (new_pool(2), Arc::default());
        let (its_pool, inner, rest) = (Arc::clone(&pool), one_of_two(&gate), one_of_two(&gate));
        spawn_job(&pool, move || {
            spawn_job(&its_pool, inner);
            rest();
        });
        with_workers(&pool, || gate.wait_for(2));
    });
}

/// A worker's last look races another's move of tasks from a lane's stack to its ring.
#[test]
fn a_lane_never_looks_empty_while_a_task_moves_through_it() {
    model(3, || {
        let pool = new_pool(1);
        (0..2).for_each(|_| drop(spawn(&pool, async {})));
        let pop = || pool.lanes.pop(Priority::Normal, Kind::Future);
        let (first, seen) = race(pop, || pool.lanes.at_least());
        assert!(first.is_some() && seen > 0);
        stop(&pool);
    });
}
