//! Work reaches workers that are falling asleep. A lost wake shows as a deadlock.

use std::sync::Arc;

use super::{as_worker, beside_worker, new_pool, stop, with_workers};
use super::{one_of_two, spawn, spawn_as, spawn_job, spawn_waiting};
use crate::scheduler::Scheduler;
use crate::scheduler::shared::Activity;
use crate::scheduler::worker::Worker;
use crate::sync::staging::{Gate, Probe, race, race3, sometimes, unexplored};
use crate::sync::{model, thread};
use crate::task::{JoinHandle, Kind, Label, Priority};

fn note_wakes(pool: &Scheduler) {
    sometimes("a sleeper was woken", pool.counts.wakes.get() > 0);
}

/// A foreign thread spawns a future, at the usual priority or at one that no worker looks at yet.
#[test]
fn a_spawn_reaches_a_worker_that_is_falling_asleep() {
    for priority in [Priority::Normal, Priority::Low] {
        model(3, move || {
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
    model(3, || {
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
    model(3, || {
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

/// The second spawn may count on the worker that the first woke, which must then wake its peer.
#[test]
fn two_jobs_from_outside_get_two_workers() {
    model(2, || {
        let (pool, gate) = (new_pool(2), Arc::<Gate>::default());
        with_workers(&pool, || {
            unexplored(|| {
                while pool.sleep.counters().sleeping() < 2 {
                    thread::yield_now();
                }
            });
            (0..2).for_each(|_| drop(spawn_job(&pool, one_of_two(&gate))));
            gate.wait_for(2);
        });
    });
}

/// A job spawns another into its worker's run queue and blocks, while the peer falls asleep.
#[test]
fn a_job_spawned_by_a_blocked_job_is_stolen() {
    model(1, || {
        let (pool, gate) = (new_pool(2), Arc::<Gate>::default());
        let (its_pool, inner, rest) = (Arc::clone(&pool), one_of_two(&gate), one_of_two(&gate));
        spawn_job(&pool, move || {
            spawn_job(&its_pool, inner);
            rest();
        });
        with_workers(&pool, || gate.wait_for(2));
    });
}

/// Spawns two jobs that need a worker each, and a third behind them. Returns the first two.
fn spawn_batch(pool: &Arc<Scheduler>) -> [JoinHandle<()>; 2] {
    let gate = Arc::default();
    let pair = [(); 2].map(|()| spawn_job(pool, one_of_two(&gate)));
    spawn_job(pool, || ());
    pair
}

/// Takes turns beside the first worker until `pair` has run. It never searches, so the end of no
/// search makes up for a lost wake.
fn work_through(worker: &Worker<'_>, pair: &[JoinHandle<()>; 2]) {
    beside_worker(worker.pool, 0, || {
        while !pair.iter().all(JoinHandle::is_finished) {
            match worker.pick() {
                Some(job) => {
                    sometimes("it took a batch", worker.remote.stealable() > 0);
                    worker.take_turn(job);
                }
                None => thread::yield_now(),
            }
        }
        worker.pool.close();
    });
}

/// A worker steals two of a busy peer's jobs, and blocks in the first. On its way the second is in
/// no queue, just as the other worker takes its last look.
#[test]
fn the_rest_of_a_stolen_batch_reaches_a_worker_that_is_falling_asleep() {
    model(1, || {
        let (pool, mut pair) = (new_pool(3), None);
        as_worker(&pool, 2, |busy| {
            let _computing = busy.remote.heartbeat.enter(Activity::RunningJob);
            pair = Some(spawn_batch(&pool));
            // The last spawn may be in the LIFO slot.
            while busy.remote.stealable() < 3 {
                spawn_job(&pool, || ());
            }
        });
        as_worker(&pool, 1, |worker| work_through(worker, &pair.unwrap()));
        stop(&pool);
    });
}

/// A worker's last look races the move of a batch from an injector to a run queue, and a pop of the rest.
#[test]
fn a_batch_from_an_injector_is_never_hidden() {
    /// Enough turns in a tick for a worker to take batches.
    const TURNS: usize = 4;

    model(2, || {
        let pool = new_pool(1);
        (0..3).for_each(|_| drop(spawn(&pool, async {})));
        as_worker(&pool, 0, |worker| {
            unexplored(|| (0..TURNS).for_each(|_| worker.remote.heartbeat.begin_turn()));
            pool.tick();
            let pop = || pool.injectors.of(Priority::Normal, Kind::Future).pop();
            let (_, _, seen) = race3(|| worker.pick(), pop, || pool.queued_tasks(1));
            sometimes("it took a batch", worker.remote.stealable() > 0);
            assert_eq!(seen, 1);
        });
        stop(&pool);
    });
}

/// A worker's last look races another's move of tasks from an injector's stack to its ring.
#[test]
fn an_injector_never_looks_empty_while_a_task_moves_through_it() {
    model(3, || {
        let pool = new_pool(1);
        (0..2).for_each(|_| drop(spawn(&pool, async {})));
        let pop = || pool.injectors.of(Priority::Normal, Kind::Future).pop();
        let (first, seen) = race(pop, || pool.injectors.at_least(Kind::Future));
        assert!(first.is_some() && seen > 0);
        stop(&pool);
    });
}
