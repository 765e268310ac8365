//! A pool may be dropped anywhere: in its own tasks, while current, or with a thread-local.

use std::cell::RefCell;
use std::thread;

use skua::Pool;

use support::*;

/// tokio 1950
#[test]
fn a_task_may_drop_its_own_pool() {
    watched(|| {
        for kind in Kind::ALL {
            let (pool, census) = counted(workers(2));
            let (parked, _waker) = park(pool.handle(), ());
            let (held, handle) = (hold(&pool, 1), pool.handle().clone());
            kind.spawn(&handle, owning(pool)).wait().unwrap();
            drop(held);
            assert!(is_cancelled(parked));
            until(|| census.alive() == 0);
        }
    });
}

#[test]
fn the_destructor_of_an_aborted_future_may_drop_its_own_pool() {
    watched(|| {
        let (pool, census) = counted(workers(1));
        let (task, _waker) = park(&pool.handle().clone(), pool);
        task.abort();
        assert!(is_cancelled(task));
        until(|| census.alive() == 0);
    });
}

#[test]
fn with_the_pool_current_drop_starts_the_shutdown_and_returns() {
    watched(|| {
        for in_block_on in [false, true] {
            let (pool, census) = counted(workers(1));
            let (held, handle) = (hold(&pool, 1), pool.handle().clone());
            if in_block_on {
                handle.block_on(async { drop(pool) });
            } else {
                handle.install(|| drop(pool));
            }
            assert!(is_cancelled(handle.spawn_job(|| ())));
            drop(held);
            until(|| census.alive() == 0);
        }
    });
}

#[test]
fn drop_on_a_worker_of_another_pool_joins_the_threads() {
    with_pool(1, |other| {
        let (pool, census) = counted(workers(2));
        hold_until_shutdown(&pool, Kind::Job);
        inside(other, move || {
            drop(pool);
            assert_eq!(census.alive(), 0);
        });
    });
}

thread_local!(static OWNED: RefCell<Option<Pool>> = const { RefCell::new(None) });

/// On Windows no thread can end while a thread-local's destructor runs, so that cannot wait for them.
fn assert_threads_have_ended(census: Census) {
    if cfg!(windows) {
        until(|| census.alive() == 0);
    }
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_thread_locals_destructor_may_drop_a_pool() {
    fn use_every_part(pool: &Pool) {
        pool.block_on(pool.spawn_job(|| ())).unwrap();
        pool.install(|| fibonacci(5));
    }

    watched(|| {
        // Thread-locals are destroyed in an order that follows their first use, so try both.
        for ours_first in [false, true] {
            let ((pool, census), drops) = (counted(workers(2)), Count::new());
            let owner = thread::spawn(move || {
                if ours_first {
                    OWNED.set(None);
                }
                use_every_part(&pool);
                park(pool.handle(), drops.token());
                OWNED.set(Some(pool));
            });
            owner.join().unwrap();
            assert_threads_have_ended(census);
            assert_eq!(drops.get(), 1);
        }
    });
}

#[test]
fn a_thread_locals_destructor_on_a_worker_may_drop_another_pool() {
    watched(|| {
        let (outer, (inner, census)) = (pool_of(1), counted(workers(1)));
        inside(&outer, || OWNED.set(Some(inner)));
        drop(outer);
        assert_threads_have_ended(census);
    });
}
