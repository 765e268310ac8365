//! The two rules for small subtasks, as `join` and a thief meet them. One thread plays every part.

use std::time::Duration;

use super::{new_pool, stop};
use crate::forkjoin::{join, scope};
use crate::scheduler::tuning::{MANY_JOINS, OFFERS_AFTER_HARM};
use crate::scheduler::{LocalDeque, current};
use crate::sync::staging::Clock;

/// Offers two halves, calls `inside`, and returns whether a third join would have kept its half.
fn keeps_a_third_half(inside: impl FnOnce() + Send) -> bool {
    let innermost = || (current::keeps_halves(), inside()).0;
    join(|| join(innermost, || ()).0, || ()).0
}

/// How many halves the thread offers before it keeps one.
fn offers_before_keeping() -> u64 {
    let rounds = (0..OFFERS_AFTER_HARM).take_while(|_| !keeps_a_third_half(|| ()));
    2 * rounds.count() as u64
}

#[test]
fn a_thread_keeps_its_halves_after_many_joins_in_a_tick_and_with_two_on_offer() {
    let pool = new_pool(1);
    current::enter_with_deque(&pool, |_| {
        assert_eq!(offers_before_keeping(), u64::from(MANY_JOINS));
        assert!(!join(current::keeps_halves, || ()).0);
        assert!(keeps_a_third_half(|| pool.tick()));
        assert_eq!(offers_before_keeping(), u64::from(MANY_JOINS));
    });
    stop(&pool);
}

#[test]
fn a_thread_offers_its_halves_for_a_while_after_another_went_without_work() {
    let pool = new_pool(1);
    current::enter_with_deque(&pool, |_| {
        offers_before_keeping();
        assert!(keeps_a_third_half(|| (0..2).for_each(|_| pool.signal())));
        assert_eq!(offers_before_keeping(), OFFERS_AFTER_HARM);
    });
    stop(&pool);
}

#[test]
fn a_thief_pauses_after_a_tiny_job_but_not_after_one_of_half_a_microsecond() {
    let (pool, _clock) = (new_pool(1), Clock::stop());
    let steals_again_after = |job: Duration| {
        LocalDeque::lend(&pool, |thief| {
            current::enter_with_deque(&pool, |_| {
                scope(|s| {
                    (0..2).for_each(|_| s.spawn_job(|| ()));
                    let first = thief.steal(None).expect("two jobs are on offer");
                    Clock::advance(job);
                    let second = thief.steal(None);
                    let stole_again = second.is_some();
                    Clock::advance(Duration::from_millis(1));
                    [Some(first), second]
                        .into_iter()
                        .flatten()
                        .for_each(|it| it.run());
                    stole_again
                })
            })
        })
    };
    assert!(!steals_again_after(Duration::from_nanos(50)));
    assert!(steals_again_after(Duration::from_nanos(500)));
    stop(&pool);
}
