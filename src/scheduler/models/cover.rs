//! Standbys and stand-ins take over from workers that are long-running or away, and blocking calls
//! find threads of their own.

use std::sync::Arc;

use super::{new_pool, one_of_two, spawn, spawn_blocking, spawn_job, stop, with_workers};
use crate::scheduler::duty::Duty;
use crate::scheduler::monitor::run::look;
use crate::scheduler::monitor::watch::Watch;
use crate::scheduler::tuning::{ON_CALL_FOR, TICK};
use crate::scheduler::{Blocked, Scheduler};
use crate::sync::staging::{Gate, race, sometimes};
use crate::sync::{model, now};

/// A pool whose one worker is in a long turn, which the monitor has seen begin.
fn watch_busy_worker(pool: &Arc<Scheduler>) -> Watch<'_> {
    super::fake_busy_worker(pool);
    let mut watch = Watch::new(pool);
    look(pool, &mut watch, now());
    watch
}

/// A future arrives during the look that finds the only worker long-running. The next look is the last.
#[test]
fn a_standby_polls_a_future_that_arrives_as_the_worker_is_found_held() {
    model(1, || {
        let pool = new_pool(1);
        let mut watch = watch_busy_worker(&pool);
        let mut look_again = || look(&pool, &mut watch, now() + TICK);
        let (_, handle) = race(&mut look_again, || spawn(&pool, async { 7 }));
        look_again();
        assert_eq!(handle.wait().unwrap(), 7);
        stop(&pool);
    });
}

/// A second future arrives as the standby finds the injectors empty. The monitor does not look again.
#[test]
fn a_future_reaches_a_standby_that_is_going_off_duty() {
    model(2, || {
        let pool = new_pool(1);
        look(&pool, &mut watch_busy_worker(&pool), now() + TICK);
        let handles = [(); 2].map(|()| spawn(&pool, async {}));
        assert!(handles.into_iter().all(|handle| handle.wait().is_ok()));
        stop(&pool);
    });
}

/// The monitor has not yet seen that the next job is long too, and does not look again.
#[test]
fn a_standby_stays_on_call_from_one_long_job_to_the_next() {
    model(0, || {
        let (pool, start) = (new_pool(1), now());
        let mut watch = watch_busy_worker(&pool);
        let stuck_at = now() + TICK;
        look(&pool, &mut watch, stuck_at);
        let next_job = |watch: &mut Watch<'_>, at| {
            pool.remotes.place(0).heartbeat.begin_turn();
            look(&pool, watch, at);
            pool.demand(Duty::PollFutures).headcount().wanted
        };
        assert_eq!(next_job(&mut watch, start + 2 * TICK), 1);
        assert_eq!(spawn(&pool, async { 7 }).wait().unwrap(), 7);
        assert_eq!(next_job(&mut watch, stuck_at + ON_CALL_FOR), 0);
        stop(&pool);
    });
}

/// A poll spawns into its LIFO slot and blocks, and the monitor takes the task from there.
#[test]
fn a_standby_polls_the_lifo_slot_of_a_long_running_worker() {
    model(2, || {
        let (pool, gate) = (new_pool(1), Arc::new(Gate::default()));
        let (its_pool, its_gate) = (Arc::clone(&pool), Arc::clone(&gate));
        let handle = spawn(&pool, async move {
            let inner_gate = Arc::clone(&its_gate);
            spawn(&its_pool, async move { inner_gate.arrive() });
            its_gate.meet(2);
        });
        with_workers(&pool, || {
            gate.wait_for(1);
            let mut watch = Watch::new(&pool);
            for tick in 0..2 {
                look(&pool, &mut watch, now() + TICK * tick);
            }
            handle.wait().unwrap();
        });
    });
}

/// The only worker spawns a future into its LIFO slot, and waits for it inside a poll.
#[test]
fn a_stand_in_runs_what_a_blocked_worker_waits_for() {
    model(2, || {
        let pool = new_pool(1);
        let its_pool = Arc::clone(&pool);
        let handle = spawn(&pool, async move { spawn(&its_pool, async { 7 }).wait() });
        with_workers(&pool, || assert_eq!(handle.wait().unwrap().unwrap(), 7));
    });
}

/// The worker comes back and goes away again, just as its stand-in decides to retire.
#[test]
fn a_stand_in_that_retires_as_it_is_wanted_again_is_replaced() {
    model(2, || {
        let pool = new_pool(1);
        let its_pool = Arc::clone(&pool);
        let handle = spawn_job(&pool, move || {
            drop(Blocked::begin());
            spawn(&its_pool, async {}).wait().unwrap();
        });
        with_workers(&pool, || {
            handle.wait().unwrap();
            sometimes("a second stand-in started", pool.threads.count() == 2);
        });
    });
}

/// A standby's poll blocks on a job, which only a worker that is falling asleep can run.
#[test]
fn a_standby_does_not_keep_a_job_from_a_worker() {
    model(2, || {
        let (pool, polling) = (new_pool(1), Arc::new(Gate::default()));
        let (its_pool, its_gate) = (Arc::clone(&pool), Arc::clone(&polling));
        pool.demand(Duty::PollFutures).want(1);
        let handle = spawn(&pool, async move {
            its_gate.arrive();
            spawn_job(&its_pool, || ()).wait()
        });
        polling.wait_for(1);
        with_workers(&pool, || handle.wait().unwrap().unwrap());
    });
}

/// Two calls that wait for each other arrive as the only blocking thread falls idle.
#[test]
fn each_blocking_call_gets_a_thread_at_once() {
    model(2, || {
        let (pool, gate) = (new_pool(1), Arc::default());
        spawn_blocking(&pool, || ()).wait().unwrap();
        (0..2).for_each(|_| drop(spawn_blocking(&pool, one_of_two(&gate))));
        gate.wait_for(2);
        stop(&pool);
    });
}
