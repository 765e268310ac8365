//! A spawned task never stays trapped behind a busy thread while another could take it.

use skua::{Handle, Priority};

use support::*;

/// Spawns `count` tasks and stays busy until other threads have run them all.
fn spawn_and_stay_busy(handle: &Handle, kind: Kind, count: usize) {
    let ran = Count::new();
    for _ in 0..count {
        kind.spawn(handle, move || ran.bump());
    }
    ran.wait_for(count);
}

/// tokio 4941
#[test]
fn a_future_woken_by_a_task_that_stays_busy_runs() {
    watched(|| {
        for pool in [without_standby(2), pool_of(1)] {
            for kind in Kind::ALL {
                let gate = Gate::new();
                let woken = pool.spawn(gate.opened());
                gate.wait_for_futures(1);
                let waker = kind.spawn(pool.handle(), move || {
                    gate.open();
                    until(|| woken.is_finished());
                });
                waker.wait().unwrap();
            }
        }
    });
}

#[test]
fn tasks_spawned_by_a_worker_that_stays_busy_go_to_another() {
    watched(|| {
        let pool = without_standby(2);
        for priority in [Priority::High, Priority::Normal, Priority::Low] {
            for kind in [Kind::Future, Kind::Job] {
                for count in [1, 2, 2000] {
                    let handle = pool.with_priority(priority);
                    inside(&pool, move || spawn_and_stay_busy(&handle, kind, count));
                }
            }
        }
    });
}

#[test]
fn futures_spawned_by_the_only_worker_go_to_a_standby() {
    with_pool(1, |pool| {
        for count in [1, 2, 2000] {
            inside(pool, move || {
                spawn_and_stay_busy(&Handle::current(), Kind::Future, count);
            });
        }
    });
}

#[test]
fn futures_spawned_by_a_busy_standby_go_to_another() {
    watched(|| {
        let pool = workers(1).standby(2).build().unwrap();
        let _held = hold(&pool, 1);
        let busy = pool.spawn(async { spawn_and_stay_busy(&Handle::current(), Kind::Future, 3) });
        busy.wait().unwrap();
    });
}

#[test]
fn a_batch_from_outside_spreads_over_every_worker() {
    watched(|| {
        for count in SIZES {
            let pool = without_standby(count);
            for kind in [Kind::Future, Kind::Job] {
                let all = Count::new();
                results((0..count).map(|_| kind.spawn(pool.handle(), move || all.meet(count))));
            }
        }
    });
}
