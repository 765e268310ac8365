//! Forks spread to free workers, and finish on their caller when there is none.
//!
//! Real halves must not wait for each other. These do, on pools known to have free workers, as
//! that proves the overlap without a clock.

use std::thread;

use support::forks::Fork;
use support::*;

fn assert_halves_overlap() {
    let both = Count::new();
    let half = || {
        both.meet(2);
        thread_id()
    };
    let (a, b) = skua::join(half, half);
    assert_ne!(a, b);
}

#[test]
fn join_gives_both_results_in_order() {
    everywhere(|| {
        let (mut left, mut right) = (vec![1], vec![2]);
        let (a, b) = skua::join(|| left.pop(), || right.pop().map(|n| format!("{n}")));
        assert_eq!((a, b.as_deref()), (Some(1), Some("2")));
        assert_eq!(fibonacci(20), 6765);
    });
}

/// chili 34
#[test]
fn two_long_halves_that_never_fork_overlap() {
    with_a_thief(assert_halves_overlap);
}

#[test]
fn the_halves_of_an_outside_caller_overlap_with_a_single_worker() {
    with_pool(1, |pool| pool.install(assert_halves_overlap));
}

#[test]
fn halves_overlap_when_the_free_worker_is_asleep() {
    with_pool(2, |pool| {
        until(|| pool.metrics().sleeps >= 2);
        inside(pool, assert_halves_overlap);
    });
}

#[test]
fn halves_overlap_again_after_many_joins_with_every_worker_busy() {
    with_pool(2, |pool| {
        let (held, handle) = (hold(pool, 1), pool.handle().clone());
        inside(pool, move || {
            fibonacci(20);
            let sleeps = handle.metrics().sleeps;
            drop(held);
            until(|| handle.metrics().sleeps > sleeps);
            assert_halves_overlap();
        });
    });
}

#[test]
fn halves_overlap_in_a_free_pool_entered_from_the_depths_of_a_busy_one() {
    fn descend(depth: u32, bottom: &(dyn Fn() + Sync)) {
        if depth == 0 {
            fibonacci(18);
            return bottom();
        }
        skua::join(|| descend(depth - 1, bottom), || ());
    }

    with_pool(1, |pool| {
        inside(pool, || {
            let free = pool_of(2);
            descend(16, &|| free.install(assert_halves_overlap));
        });
    });
}

#[test]
fn a_few_long_parts_spread_one_to_a_worker() {
    Fork::each(|fork| {
        for count in [2, 8, 64] {
            on_pools_of(&[count], move || {
                let all = Count::new();
                fork.run(count, |_| all.meet(count));
            });
        }
    });
}

#[test]
fn the_first_items_of_a_long_loop_spread_one_by_one() {
    Fork::each(|fork| {
        with_a_thief(move || {
            let both = Count::new();
            fork.run(1000, |index| {
                if index < 2 {
                    both.meet(2);
                }
            });
        });
    });
}

#[test]
fn a_caller_from_outside_does_all_the_work_while_every_worker_is_busy() {
    with_each_size(|pool| {
        let _held = hold(pool, pool.metrics().workers);
        let caller = thread_id();
        Fork::each(|fork| {
            let on_the_caller = Count::new();
            let part = |_| {
                assert_eq!(thread_id(), caller);
                on_the_caller.bump();
            };
            pool.install(|| fork.run(300, part));
            assert_eq!(on_the_caller.get(), 300);
        });
    });
}

#[test]
fn no_caller_from_outside_waits_for_admission() {
    const CALLERS: usize = 100;
    with_each_size(|pool| {
        let all_forking = Count::new();
        let first = || {
            all_forking.meet(CALLERS);
            fibonacci(10)
        };
        let call = || {
            assert_eq!(
                pool.install(|| skua::join(first, || fibonacci(9))),
                (55, 34)
            )
        };
        thread::scope(|threads| {
            for _ in 0..CALLERS {
                threads.spawn(call);
            }
        });
    });
}
