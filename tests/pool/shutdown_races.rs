//! Wakes, aborts, spawns and joins may race the drop of a pool.

use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::thread;

use support::*;

/// tokio 1972
#[test]
fn a_wake_or_an_abort_during_the_shutdown_runs_no_destructor_on_its_caller() {
    watched(|| {
        let (pool, lock) = (pool_of(2), Arc::new(Mutex::new(())));
        let (dropping, handle) = (Count::new(), pool.handle().clone());
        let parked = [(); 20].map(|()| {
            let lock = lock.clone();
            park(
                &handle,
                on_drop(move || {
                    dropping.bump();
                    drop(lock.lock());
                }),
            )
        });
        let guard = lock.lock().unwrap();
        let dropper = thread::spawn(owning(pool));
        dropping.wait_for(1);
        for (index, (task, waker)) in parked.into_iter().enumerate() {
            if index % 2 == 0 {
                task.abort();
            }
            drop(task);
            waker.wake();
        }
        drop(guard);
        dropper.join().unwrap();
        assert_eq!(dropping.get(), 20);
    });
}

/// async-executor 163
#[test]
fn wakes_may_race_the_drop() {
    watched(|| {
        let drops = Count::new();
        for round in 1..=200 {
            let pool = pool_of(2);
            let wakers = [(); 4].map(|()| park(pool.handle(), drops.token()).1);
            let waking = thread::spawn(move || {
                while drops.get() < 4 * round {
                    wakers.iter().for_each(Waker::wake_by_ref);
                    thread::yield_now();
                }
                wakers.into_iter().for_each(Waker::wake);
            });
            drop(pool);
            assert_eq!(drops.get(), 4 * round);
            waking.join().unwrap();
        }
    });
}

#[test]
fn spawns_that_race_the_drop_run_or_are_cancelled() {
    watched(|| {
        let (made, drops) = (Count::new(), Count::new());
        for kind in Kind::ALL.repeat(40) {
            let (pool, before) = (pool_of(2), made.get());
            let handle = pool.handle().clone();
            let spawner = thread::spawn(move || {
                let spawn = || {
                    made.bump();
                    kind.spawn(&handle, owning(drops.token()))
                };
                while [(); 8].map(|()| spawn()).map(is_cancelled) == [false; 8] {}
            });
            made.wait_for(before + 1);
            drop(pool);
            spawner.join().unwrap();
            assert_eq!(drops.get(), made.get());
        }
    });
}

/// rayon 934
#[test]
fn a_pool_may_be_dropped_right_after_a_stolen_join() {
    watched(|| {
        for _ in 0..200 {
            let (pool, both) = (pool_of(2), std::sync::Barrier::new(2));
            let half = || {
                both.wait();
                thread_id()
            };
            let (a, b) = pool.install(|| skua::join(half, half));
            drop(pool);
            assert_ne!(a, b);
        }
    });
}
