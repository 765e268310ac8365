//! `wait_idle` counts all three kinds of spawn, and no forks.

use std::thread;
use std::time::Duration;

use skua::Handle;

use support::forks::Fork;
use support::*;

#[test]
fn wait_idle_waits_for_each_kind_of_spawn() {
    with_pool(2, |pool| {
        pool.wait_idle();
        for kind in Kind::ALL {
            let task = kind.spawn(pool.handle(), linger);
            pool.wait_idle();
            assert!(task.is_finished(), "{kind:?}");
        }
    });
}

#[test]
fn wait_idle_waits_for_a_future_that_is_in_no_queue() {
    with_pool(1, |pool| {
        let task = pool.spawn(skua::time::sleep(Duration::from_millis(30)));
        pool.handle().wait_idle();
        assert!(task.is_finished());
    });
}

#[test]
fn wait_idle_sees_no_gap_between_a_task_and_the_one_it_spawns() {
    fn relay(handle: &Handle, legs: Count) {
        let leg = legs.bump();
        if leg < 300 {
            Kind::ALL[leg % 3].spawn(handle, move || relay(&Handle::current(), legs));
        }
    }

    with_each_size(|pool| {
        let legs = Count::new();
        relay(pool.handle(), legs);
        thread::scope(|threads| {
            for _ in 0..3 {
                threads.spawn(|| {
                    pool.wait_idle();
                    assert_eq!(legs.get(), 300);
                });
            }
        });
    });
}

#[test]
fn wait_idle_does_not_wait_for_forks() {
    Fork::each(|fork| {
        with_pool(2, move |pool| {
            let steps = Count::new();
            thread::scope(|threads| {
                threads.spawn(|| pool.install(|| fork.run(2, |_| steps.meet(3))));
                steps.wait_for(2);
                pool.wait_idle();
                steps.bump();
            });
        });
    });
}

#[test]
fn a_task_may_wait_for_another_pool_to_be_idle() {
    with_pool(1, |pool| {
        let other = pool_of(1);
        let task = other.spawn_job(linger);
        inside(pool, move || {
            other.wait_idle();
            assert!(task.is_finished());
        });
    });
}

#[test]
fn a_shutdown_ends_wait_idle() {
    watched(|| {
        let (pool, drops) = (pool_of(1), Count::new());
        let handle = pool.handle().clone();
        park(&handle, drops.token());
        let waiter = thread::spawn(move || {
            handle.wait_idle();
            drops.get()
        });
        linger();
        drop(pool);
        assert_eq!(waiter.join().unwrap(), 1);
    });
}
