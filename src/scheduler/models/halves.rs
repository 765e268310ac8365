//! A thread that keeps its halves offers them again once another could use one.

use std::sync::Arc;

use super::{new_pool, stop};
use crate::scheduler::monitor::run::look;
use crate::scheduler::monitor::watch::Watch;
use crate::scheduler::shared::Role;
use crate::scheduler::{LocalDeque, Scheduler, current};
use crate::sleep::Sleeper;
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

/// With a guest and a thief computing, a pool of two workers has no core left for a third thread.
#[test]
fn a_guest_takes_the_place_of_one_thief_but_never_of_the_first() {
    model(0, || {
        let pool = new_pool(2);
        let mut sleeper = pool.sleep.start_search();
        let block = Sleeper::default();
        sleeper.rest(&block, || true);
        // During its last look, a worker counts as asleep.
        sleeper.rest(&block, || {
            let wakes_with = |role| {
                pool.roles.change(Role::None, role);
                pool.half_needs_wake(pool.sleep.counters())
            };
            assert!(wakes_with(Role::Guest));
            assert!(!wakes_with(Role::Thief));
            pool.roles.change(Role::Guest, Role::None);
            assert!(wakes_with(Role::None));
            true
        });
        sleeper.end();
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
