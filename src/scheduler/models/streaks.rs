//! A next slot that is always full starves nothing. No monitor runs here, so no rescue hides it.

use std::sync::Arc;

use super::{as_worker, new_pool, spawn, stop};
use crate::scheduler::Scheduler;
use crate::scheduler::worker::local::Worker;
use crate::scheduler::worker::pick::{NEXT_SLOT_STREAK, Work};
use crate::sync::Ordering::Relaxed;
use crate::sync::model;
use crate::task::JoinHandle;

/// Fills the next slot and takes a turn, until `waiting` has run. Returns how many went before it.
fn turns_before(waiting: &JoinHandle<()>, pool: &Arc<Scheduler>, worker: &Worker<'_>) -> u8 {
    let is_its_turn = |_: &u8| {
        spawn(pool, async {});
        let Some(Work::Future(task)) = worker.pick() else {
            panic!("a future is queued");
        };
        worker.follow_up(task.run(worker.home));
        waiting.is_finished()
    };
    (0..100).find(is_its_turn).expect("it starves")
}

#[test]
fn a_task_in_the_fifo_waits_for_one_streak() {
    model(0, || {
        let pool = new_pool(1);
        as_worker(&pool, 0, |worker| {
            let waiting = spawn(&pool, async {});
            assert_eq!(turns_before(&waiting, &pool, worker), NEXT_SLOT_STREAK);
        });
        stop(&pool);
    });
}

#[test]
fn a_task_in_the_lane_waits_for_one_streak() {
    model(0, || {
        let pool = new_pool(1);
        let waiting = spawn(&pool, async {});
        as_worker(&pool, 0, |worker| {
            assert_eq!(turns_before(&waiting, &pool, worker), NEXT_SLOT_STREAK);
        });
        stop(&pool);
    });
}

#[test]
fn a_tick_ends_a_streak() {
    model(0, || {
        let pool = new_pool(1);
        let waiting = spawn(&pool, async {});
        pool.notices.ticks.fetch_add(1, Relaxed);
        as_worker(&pool, 0, |worker| {
            assert_eq!(turns_before(&waiting, &pool, worker), 0);
        });
        stop(&pool);
    });
}
