//! The order in which one worker takes its tasks. No monitor runs here, so no rescue changes it.
//!
//! These have one thread, and need the real sizes of queues and batches, so loom does not run them.

use std::future::poll_fn;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::Poll;

use super::slot::{spawn_from_outside, take_turn};
use super::{as_worker, new_pool, spawn, spawn_job, stop};
use crate::scheduler::Scheduler;
use crate::scheduler::tuning::{LIFO_STREAK, MAX_PILE};
use crate::scheduler::worker::Worker;
use crate::sync::staging::Clock;
use crate::task::{self, JoinHandle, Kind, Label, Priority};

/// Runs `check` once, as the only worker of a pool, with the clock stopped.
fn alone(check: fn(&Arc<Scheduler>, &Worker<'_>)) {
    let (pool, _clock) = (new_pool(1), Clock::stop());
    as_worker(&pool, 0, |worker| check(&pool, worker));
    stop(&pool);
}

/// Spawns a future that yields for ever, and returns the count of its polls.
fn spawn_yielder(pool: &Arc<Scheduler>) -> Arc<AtomicUsize> {
    let polls = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&polls);
    let yielder = poll_fn(move |cx| {
        count.fetch_add(1, Relaxed);
        cx.waker().wake_by_ref();
        Poll::<()>::Pending
    });
    spawn(pool, yielder);
    polls
}

fn flood_from_outside(pool: &Arc<Scheduler>, count: usize) -> Vec<JoinHandle<()>> {
    Vec::from_iter((0..count).map(|_| spawn_from_outside(pool, false)))
}

#[test]
fn the_tasks_that_one_turn_spawns_start_in_their_order() {
    alone(|pool, worker| {
        let started = Arc::new(Mutex::new(Vec::new()));
        let (its_pool, log) = (Arc::clone(pool), Arc::clone(&started));
        spawn(pool, async move {
            for number in 0..3 {
                let log = Arc::clone(&log);
                spawn(&its_pool, async move { log.lock().unwrap().push(number) });
            }
        });
        (0..4).for_each(|_| take_turn(worker));
        assert_eq!(*started.lock().unwrap(), [0, 1, 2]);
    });
}

#[test]
fn a_flood_from_outside_does_not_pay_for_a_local_turn_each() {
    alone(|pool, worker| {
        let polls = spawn_yielder(pool);
        let flood = flood_from_outside(pool, 1000);
        while !flood[999].is_finished() {
            take_turn(worker);
        }
        // The yielder does not wait for the whole flood either.
        assert!((10..20).contains(&polls.load(Relaxed)), "{polls:?}");
    });
}

/// Sends `count` futures from outside whenever `laps` has gone up, and returns the most that waited in
/// each half of the run.
fn backlog_beside(worker: &Worker<'_>, laps: &AtomicUsize, count: usize) -> [usize; 2] {
    let mut waiting = Vec::new();
    [(); 2].map(|()| {
        let mut most = 0;
        for _ in 0..100 {
            waiting.extend(flood_from_outside(worker.pool, count));
            let lap = laps.load(Relaxed);
            while laps.load(Relaxed) == lap {
                take_turn(worker);
            }
            waiting.retain(|task| !task.is_finished());
            most = most.max(waiting.len());
        }
        most
    })
}

#[test]
fn the_injector_keeps_up_beside_a_future_that_yields() {
    alone(|pool, worker| {
        let [_, late] = backlog_beside(worker, &spawn_yielder(pool), 20);
        assert!(late <= 2 * 20, "{late}");
    });
}

fn spawn_line(pool: &Arc<Scheduler>, laps: Arc<AtomicUsize>) {
    let its_pool = Arc::clone(pool);
    spawn(pool, async move {
        laps.fetch_add(1, Relaxed);
        spawn_line(&its_pool, laps);
    });
}

/// The line takes several turns in a row from the LIFO slot, and leaves the run queue empty meanwhile.
#[test]
fn the_injector_keeps_up_beside_a_line_of_spawns() {
    alone(|pool, worker| {
        let laps = Arc::default();
        spawn_line(pool, Arc::clone(&laps));
        let [_, late] = backlog_beside(worker, &laps, 2);
        assert!(late <= 4 * (1 + usize::from(LIFO_STREAK)), "{late}");
    });
}

#[test]
fn rescued_tasks_that_others_have_taken_are_forgotten_at_the_next_tick() {
    alone(|pool, worker| {
        let _tasks = Vec::from_iter((0..40).map(|_| spawn(pool, async {})));
        pool.rescue(worker.remote, usize::MAX);
        let rescued = &worker.remote.rescued[Kind::Future as usize];
        assert_eq!(rescued.get(), 40);
        pool.cancel_all(std::iter::from_fn(|| pool.injectors.pop_any()));
        pool.tick();
        assert!(worker.pick().is_none());
        assert_eq!(rescued.get(), 0);
    });
}

#[test]
fn a_worker_with_nothing_else_to_do_takes_short_tasks_in_batches() {
    alone(|pool, worker| {
        let _earlier = flood_from_outside(pool, 20);
        (0..20).for_each(|_| take_turn(worker));
        let _flood = flood_from_outside(pool, 100);
        take_turn(worker);
        assert_eq!(worker.remote.stealable(), 20);
    });
}

#[test]
fn a_worker_whose_turns_are_long_takes_no_batch() {
    alone(|pool, worker| {
        let _flood = flood_from_outside(pool, 40);
        for _ in 0..10 {
            take_turn(worker);
            pool.tick();
            assert_eq!(worker.remote.stealable(), 0);
        }
    });
}

#[test]
fn a_task_that_was_rescued_is_not_batched_again() {
    alone(|pool, worker| {
        (0..100).for_each(|_| worker.remote.heartbeat.begin_turn());
        let tasks = Vec::from_iter((0..40).map(|_| spawn(pool, async {})));
        pool.rescue(worker.remote, usize::MAX);
        for task in &tasks {
            take_turn(worker);
            assert!(task.is_finished() && worker.remote.stealable() == 0);
        }
    });
}

/// A loop in which each round leaves this many futures behind.
const FAN: usize = 100;

fn assert_stays_bounded(worker: &Worker<'_>, mut before_turn: impl FnMut()) {
    for _ in 0..20_000 {
        before_turn();
        take_turn(worker);
        assert!(worker.remote.stealable() <= MAX_PILE + (3 + usize::from(LIFO_STREAK)) * FAN);
    }
}

/// The job wakes its awaiter into the LIFO slot, ahead of all that it has spawned.
#[test]
fn a_future_that_comes_back_through_a_job_does_not_flood_the_run_queue() {
    alone(|pool, worker| {
        let its_pool = Arc::clone(pool);
        spawn(pool, async move {
            while !its_pool.is_closing() {
                (0..FAN).for_each(|_| drop(spawn(&its_pool, async {})));
                _ = spawn_job(&its_pool, || ()).await;
            }
        });
        assert_stays_bounded(worker, || ());
    });
}

/// A client outside sends its next request as soon as the last has been answered.
#[test]
fn requests_from_outside_do_not_flood_the_run_queue() {
    alone(|pool, worker| {
        let mut last: Option<JoinHandle<()>> = None;
        assert_stays_bounded(worker, || {
            if last.as_ref().is_none_or(JoinHandle::is_finished) {
                let its_pool = Arc::clone(pool);
                let request =
                    async move { (0..FAN).for_each(|_| drop(spawn(&its_pool, async {}))) };
                let label = Label::spawned(Kind::Future, Priority::Normal);
                let (task, handle) = task::new(request, label, None, std::ptr::null());
                pool.count_spawn();
                pool.spawn_in_injector(task);
                last = Some(handle);
            }
        });
    });
}
