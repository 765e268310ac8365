//! The LIFO slot starves nothing, and holds no task behind a poll that goes on. No monitor runs
//! here, so no rescue hides a fault.

use std::sync::Arc;
use std::time::Duration;

use super::{as_worker, new_pool, spawn, spawn_as, spawn_job, stop};
use crate::scheduler::Scheduler;
use crate::scheduler::tuning::{LIFO_STREAK, WAKE_COST};
use crate::scheduler::worker::Worker;
use crate::sleep::Sleeper;
use crate::sync::model;
use crate::sync::staging::Clock;
use crate::task::{JoinHandle, Kind, Label, Priority};

/// Runs `check` as the only worker of a pool, with the clock stopped.
fn alone(check: fn(&Arc<Scheduler>, &Worker<'_>)) {
    model(0, move || {
        let (pool, _clock) = (new_pool(1), Clock::stop());
        as_worker(&pool, 0, |worker| check(&pool, worker));
        stop(&pool);
    });
}

pub(super) fn take_turn(worker: &Worker<'_>) {
    worker.take_turn(worker.pick().expect("a task is queued"));
}

/// Fills the LIFO slot and takes a turn, until `waiting` has run. Returns how many went before it.
fn turns_before(waiting: &JoinHandle<()>, pool: &Arc<Scheduler>, worker: &Worker<'_>) -> u8 {
    let is_its_turn = |_: &u8| {
        spawn(pool, async {});
        take_turn(worker);
        waiting.is_finished()
    };
    (0..100).find(is_its_turn).expect("it starves")
}

pub(super) fn spawn_from_outside(pool: &Arc<Scheduler>, is_job: bool) -> JoinHandle<()> {
    let (task, handle) = super::new_task(is_job);
    pool.count_spawn();
    pool.spawn_in_injector(task);
    handle
}

#[test]
fn a_task_in_the_run_queue_waits_for_one_streak() {
    alone(|pool, worker| {
        // Two tasks from one turn both go to the run queue.
        let [_, waiting] = [(); 2].map(|()| spawn(pool, async {}));
        take_turn(worker);
        assert_eq!(turns_before(&waiting, pool, worker), LIFO_STREAK);
    });
}

#[test]
fn a_task_in_the_injector_waits_for_one_streak() {
    alone(|pool, worker| {
        let waiting = spawn_from_outside(pool, false);
        assert_eq!(turns_before(&waiting, pool, worker), LIFO_STREAK);
    });
}

/// Every turn outlasts a tick, and the injectors never run out of futures or jobs.
#[test]
fn a_job_in_the_slot_waits_a_few_turns_however_the_ticks_fall() {
    alone(|pool, worker| {
        let waiting = spawn_job(pool, || ());
        let is_its_turn = |_: &u8| {
            drop([false, true].map(|is_job| spawn_from_outside(pool, is_job)));
            pool.tick();
            take_turn(worker);
            waiting.is_finished()
        };
        assert!((0..6).any(|turn| is_its_turn(&turn)));
    });
}

/// Has a poll spawn a task and go on for `time`. Returns whether thieves could have taken it.
fn shares(pool: &Arc<Scheduler>, worker: &Worker<'_>, time: Duration) -> bool {
    let its_pool = Arc::clone(pool);
    let parent = spawn(pool, async move {
        spawn(&its_pool, async {});
        Clock::advance(time);
        its_pool.queued_tasks(1) > 0
    });
    while let Some(work) = worker.pick() {
        worker.take_turn(work);
    }
    parent.wait().unwrap()
}

#[test]
fn polls_share_what_they_spawn_while_they_go_on_and_only_then() {
    alone(|pool, worker| {
        let round = |time| shares(pool, worker, time);
        let idle_peer = pool.sleep.start_search();
        assert!(
            round(Duration::ZERO),
            "a new spawn site has the benefit of the doubt"
        );
        idle_peer.end();
        assert!(!round(Duration::ZERO));
        assert!(!round(2 * WAKE_COST));
        assert!((0..3).all(|_| round(WAKE_COST)));
        // It has saved two wakes.
        assert_eq!([(); 3].map(|()| round(Duration::ZERO)), [true, true, false]);
    });
}

#[test]
#[cfg(not(skua_loom))] // It has more steps than loom allows.
fn a_spawn_site_that_begins_to_go_on_is_noticed_after_a_tick() {
    alone(|pool, worker| {
        let round = |time| shares(pool, worker, time);
        (0..crate::scheduler::tuning::SAMPLES_PER_TICK).for_each(|_| _ = round(Duration::ZERO));
        assert_eq!([(); 2].map(|()| round(WAKE_COST)), [false; 2]);
        pool.tick();
        assert_eq!([(); 2].map(|()| round(WAKE_COST)), [false, true]);
    });
}

/// Boxed futures all have one spawn site, however they differ.
#[test]
#[cfg(not(skua_loom))] // It has more steps than loom allows.
fn one_slow_poll_among_many_quick_ones_of_its_site_shares() {
    alone(|pool, worker| {
        let cycle = || {
            pool.tick();
            (0..30).for_each(|_| _ = shares(pool, worker, Duration::ZERO));
            shares(pool, worker, 100 * WAKE_COST)
        };
        assert_eq!([(); 3].map(|()| cycle()), [false, true, true]);
    });
}

/// Takes a turn, after which a sleepy peer must have been told of a task that it can steal.
fn assert_turn_shares(pool: &Scheduler, worker: &Worker<'_>) {
    let (mut peer, sleeper) = (pool.sleep.start_search(), Sleeper::default());
    peer.rest(&sleeper, || true);
    take_turn(worker);
    peer.rest(&sleeper, || unreachable!("the peer was not told"));
    peer.end();
    assert_eq!(worker.remote.stealable(), 1);
}

#[test]
fn a_task_that_is_passed_over_is_shared() {
    alone(|pool, worker| {
        spawn_job(pool, || ());
        spawn_from_outside(pool, false);
        assert_turn_shares(pool, worker);
    });
}

#[test]
fn a_task_that_a_higher_priority_overtakes_is_shared() {
    alone(|pool, worker| {
        spawn(pool, async {});
        spawn_as(pool, Label::spawned(Kind::Future, Priority::High), async {});
        assert_turn_shares(pool, worker);
    });
}

#[test]
fn a_worker_that_has_only_a_restless_future_steals_a_job_after_a_tick() {
    model(0, || {
        let (pool, _clock) = (new_pool(2), Clock::stop());
        let mut jobs = Vec::new();
        as_worker(&pool, 0, |_| {
            jobs.extend([(); 2].map(|()| spawn_job(&pool, || ())));
        });
        as_worker(&pool, 1, |worker| {
            let restless = std::future::poll_fn(|cx| {
                cx.waker().wake_by_ref();
                std::task::Poll::<()>::Pending
            });
            spawn(&pool, restless);
            (0..4).for_each(|_| take_turn(worker));
            assert!(!jobs[0].is_finished());
            pool.tick();
            (0..4).for_each(|_| take_turn(worker));
            assert!(jobs[0].is_finished());
        });
        stop(&pool);
    });
}
