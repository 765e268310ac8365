//! Confined work reaches a worker, though a spare thread is searching and cannot take it.

use std::sync::Arc;

use super::{beside_worker, new_pool, stop};
use crate::forkjoin::detached;
use crate::scheduler::duty::Duty;
use crate::scheduler::{Scheduler, confined};
use crate::sync::model;
use crate::sync::staging::{Gate, stop_exploring};

/// Spawns confined work, and returns once it has run on the only worker.
fn spawn_and_wait(pool: &Arc<Scheduler>) {
    let ran = Arc::new(Gate::default());
    let (its_pool, its_gate) = (Arc::clone(pool), Arc::clone(&ran));
    let refused = detached::spawn(pool, move || {
        stop_exploring();
        assert_eq!(confined::index_in(&its_pool), Some(0));
        its_gate.arrive();
    });
    assert!(refused.is_none());
    ran.wait_for(1);
}

/// The worker and a spare thread both fall asleep as the work comes. If the spare thread is the only
/// searcher, the producer wakes nobody.
#[test]
fn a_spare_thread_passes_a_wake_for_confined_work_on_to_a_worker() {
    model(2, || {
        let pool = new_pool(1);
        pool.demand(Duty::Work).want_one_more();
        assert!(pool.demand(Duty::Work).try_enlist());
        let spare = pool.remotes.lease();
        let body = || {
            spawn_and_wait(&pool);
            pool.close();
        };
        beside_worker(&pool, 0, || beside_worker(&pool, spare.index(), body));
        pool.demand(Duty::Work).leave();
        drop(spare);
        stop(&pool);
    });
}
