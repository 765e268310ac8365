//! A thread that keeps its halves offers them again once another could use one.

use std::sync::Arc;

use super::{new_pool, stop};
use crate::scheduler::monitor::run::look;
use crate::scheduler::monitor::watch::Watch;
use crate::scheduler::{LocalDeque, Scheduler, current};
use crate::sync::Ordering::Relaxed;
use crate::sync::{model, now};

fn ends_the_keeping_of_halves(event: fn(&Arc<Scheduler>)) {
    model(0, move || {
        let pool = new_pool(1);
        current::enter_with_deque(&pool, |deque| {
            deque.keep_halves().store(true, Relaxed);
            assert!(current::keeps_halves());
            event(&pool);
            assert!(!current::keeps_halves());
        });
        stop(&pool);
    });
}

#[test]
fn a_thief_asks_for_halves() {
    ends_the_keeping_of_halves(|pool| {
        assert!(LocalDeque::lend(pool, |thief| thief.steal(None).is_none()));
    });
}

#[test]
fn the_monitor_asks_for_halves() {
    ends_the_keeping_of_halves(|pool| _ = look(pool, &mut Watch::new(pool), now()));
}

#[test]
fn entering_a_pool_starts_with_halves_on_offer() {
    ends_the_keeping_of_halves(|pool| current::enter(pool, || ()));
}
