//! The monitor and `wait_idle` take a pool for idle only when it is.

use std::sync::Arc;

use super::{as_worker, dequeue, new_pool, settings, spawn, spawn_job, stop, with_workers};
use crate::scheduler::duty::Duty;
use crate::scheduler::monitor::run::{Plan, look};
use crate::scheduler::monitor::watch::Watch;
use crate::scheduler::tuning::{DOZE, PARK_AFTER};
use crate::scheduler::{Blocked, Scheduler, current, global};
use crate::sync::staging::{Gate, Plain, Token, race, race3, sometimes};
use crate::sync::{model, now};
use crate::task::{Cause, Kind, Task};

/// Has the monitor look once, and returns whether it would then stop looking.
fn monitor_parks(pool: &Arc<Scheduler>) -> bool {
    let plan = look(pool, &mut Watch::new(pool), now());
    let parks = !matches!(plan, Plan::Look(_));
    sometimes("the monitor parked", parks);
    parks
}

/// Waits as a parked monitor does. Loom reports a deadlock unless it is roused.
pub(super) fn await_rousing(pool: &Scheduler) {
    while !pool.monitor.is_roused() {
        pool.monitor.parker.park(None);
    }
}

/// The monitor parks while a worker starts a job, which lasts until the monitor is watching.
#[test]
fn the_monitor_does_not_sleep_through_a_worker_that_starts() {
    model(3, || {
        let (pool, gate) = (new_pool(1), Arc::new(Gate::default()));
        let its_gate = Arc::clone(&gate);
        spawn_job(&pool, move || its_gate.wait_for(1));
        with_workers(&pool, || {
            if monitor_parks(&pool) {
                await_rousing(&pool);
            }
            gate.arrive();
        });
    });
}

/// The monitor parks while a worker that was away, and covered, comes back.
#[test]
fn the_monitor_does_not_sleep_through_a_worker_that_returns() {
    model(3, || {
        let pool = new_pool(1);
        // A closed cache starts no thread, and the stand-in is only counted as on duty.
        pool.spares(Duty::Work).cache.close();
        as_worker(&pool, 0, |_| {
            let away = Blocked::begin();
            assert!(pool.demand(Duty::Work).try_enlist());
            pool.monitor.doze();
            let ((), parked) = race(|| drop(away), || monitor_parks(&pool));
            assert!(!parked || pool.monitor.is_roused());
        });
    });
}

/// The monitor parks while a stand-in fails to start, which only the monitor can make up for.
#[test]
fn the_monitor_does_not_sleep_through_a_failed_stand_in() {
    model(3, || {
        let mut settings = settings();
        settings.threads.wrap = Some(Arc::new(|_never_run| {}));
        let pool = Scheduler::new(settings, 1, Cause::Shutdown);
        pool.demand(Duty::Work).want_one_more();
        assert!(pool.call_spare(Duty::Work));
        let parked = monitor_parks(&pool);
        pool.join_threads(None);
        assert!(!parked || pool.monitor.is_roused());
    });
}

/// A worker finishes the only task and goes to sleep, while a thread starts to wait.
#[test]
fn wait_idle_returns_after_the_last_task_and_sees_its_work() {
    model(3, || {
        let (pool, runs) = (new_pool(1), Arc::new(Plain::default()));
        let token = Token::new(&runs);
        spawn_job(&pool, || drop(token));
        with_workers(&pool, || {
            pool.wait_idle();
            assert_eq!(runs.get(), 1);
        });
    });
}

/// Runs a future from the remote at `index`, as a worker does before it rests.
fn run_last(pool: &Arc<Scheduler>, index: usize, task: Task) {
    let remote = pool.remotes.place(index);
    drop(remote.run(task, Kind::Future, pool.owned_tasks(index)));
    pool.recheck_idle();
}

/// Two workers finish the last two tasks at once, and each counts only its own.
#[test]
fn wait_idle_is_woken_by_one_of_two_last_finishers() {
    model(3, || {
        let pool = new_pool(2);
        let [first, second] = [0, 1].map(|index| {
            spawn(&pool, async {});
            let (pool, task) = (&pool, dequeue(&pool));
            move || run_last(pool, index, task)
        });
        race3(|| pool.wait_idle(), first, second);
        stop(&pool);
    });
}

/// While the counts are being added up, a task that stays alive spawns one that ends.
#[test]
fn a_pool_with_a_live_task_never_looks_idle() {
    model(3, || {
        let pool = new_pool(1);
        spawn(&pool, async {});
        let _parent = dequeue(&pool);
        let child = || {
            spawn(&pool, async {});
            run_last(&pool, 0, dequeue(&pool));
        };
        assert!(!race(child, || pool.is_idle()).1);
    });
}

/// The monitor parks while a thread from outside enters a `join`.
#[test]
fn the_monitor_does_not_sleep_through_a_guest() {
    model(3, || {
        let (pool, gate) = (new_pool(1), Gate::default());
        let monitor = || {
            if monitor_parks(&pool) {
                await_rousing(&pool);
            }
            gate.arrive();
        };
        let join = || global::with_deque(|_| gate.wait_for(1));
        race(monitor, || current::enter(&pool, join));
    });
}

/// A trickle of tasks would otherwise pay for a wake of the monitor each.
#[test]
fn the_monitor_dozes_after_work_that_came_soon_and_parks_after_work_that_came_late() {
    for (gap, dozes) in [(DOZE, true), (3 * DOZE, false)] {
        model(0, move || {
            let (pool, start) = (new_pool(1), now());
            let mut watch = Watch::new(&pool);
            assert!(matches!(look(&pool, &mut watch, start), Plan::Trim(_)));
            pool.monitor.rouse(false);
            let plan = look(&pool, &mut watch, start + gap);
            assert_eq!(plan == Plan::Look(start + gap + DOZE), dozes);
            let much_later = start + gap + PARK_AFTER;
            assert!(matches!(look(&pool, &mut watch, much_later), Plan::Trim(_)));
        });
    }
}

/// No worker is left to take what comes next, so the monitor's look cannot wait.
#[test]
fn the_last_idle_worker_to_start_ends_the_monitors_doze() {
    model(1, || {
        let pool = new_pool(1);
        pool.monitor.doze();
        spawn_job(&pool, || ());
        with_workers(&pool, || await_rousing(&pool));
    });
}
