//! An interval's start, its resets, and what follows a late tick.

use std::panic::catch_unwind;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::executor::block_on;
use skua::time::MissedTickBehavior::{self, Burst, Delay, Skip};
use skua::time::{Interval, interval, interval_at};

use support::*;

const PERIOD: Duration = Duration::from_millis(3);

/// An interval whose first tick is ten and a half periods late, and when that was due.
fn late(behavior: MissedTickBehavior) -> (Interval, Instant) {
    let start = Instant::now() - PERIOD * 21 / 2;
    let mut ticks = interval_at(start, PERIOD);
    ticks.set_missed_tick_behavior(behavior);
    (ticks, start)
}

#[test]
fn the_first_tick_comes_at_the_start_and_not_before() {
    with_pool(1, |pool| {
        let start = Instant::now() + PERIOD;
        let mut ticks = interval_at(start, HOUR);
        assert_eq!(ticks.period(), HOUR);
        assert_eq!(pool.block_on(ticks.tick()), start);
        assert!(Instant::now() >= start);
    });
}

#[test]
fn burst_makes_up_for_every_missed_tick_at_once() {
    let (mut ticks, start) = late(Burst);
    for tick in 0..=10 {
        assert_eq!(ticks.tick().now_or_never(), Some(start + tick * PERIOD));
    }
}

#[test]
fn delay_waits_a_whole_period_after_a_late_tick() {
    watched(|| {
        let (mut ticks, start) = late(Delay);
        let before = Instant::now();
        assert_eq!(ticks.tick().now_or_never(), Some(start));
        let after = Instant::now();
        assert!((before..=after).contains(&(block_on(ticks.tick()) - PERIOD)));
    });
}

#[test]
fn skip_is_the_default_and_goes_on_with_the_next_tick_of_the_grid() {
    watched(|| {
        assert_eq!(MissedTickBehavior::default(), Skip);
        let (mut ticks, start) = late(Skip);
        let before = Instant::now();
        assert_eq!(ticks.tick().now_or_never(), Some(start));
        let after = Instant::now();
        let next = block_on(ticks.tick());
        assert!(before < next && next <= after + PERIOD);
        assert_eq!((next - start).as_nanos() % PERIOD.as_nanos(), 0);
    });
}

#[test]
fn reset_drops_the_ticks_that_were_due_and_waits_a_period() {
    watched(|| {
        let (mut ticks, _) = late(Burst);
        let before = Instant::now();
        ticks.reset();
        let after = Instant::now();
        let next = block_on(ticks.tick());
        assert!((before..=after).contains(&(next - PERIOD)));
        assert_eq!(block_on(ticks.tick()), next + PERIOD);
    });
}

#[test]
fn reset_at_moves_the_grid_either_way() {
    watched(|| {
        let (mut ticks, _) = late(Burst);
        ticks.reset_at(Instant::now() + HOUR);
        assert_eq!(ticks.tick().now_or_never(), None);
        for start in [Instant::now() + PERIOD, Instant::now() - 5 * PERIOD] {
            ticks.reset_at(start);
            assert_eq!(block_on(ticks.tick()), start);
            assert_eq!(block_on(ticks.tick()), start + PERIOD);
        }
    });
}

#[test]
fn no_tick_is_lost_with_a_future_that_is_dropped() {
    watched(|| {
        let start = Instant::now() + PERIOD;
        let mut ticks = interval_at(start, PERIOD);
        ticks.set_missed_tick_behavior(Burst);
        let taken = std::iter::repeat_with(|| ticks.tick().now_or_never()).flatten();
        assert!(taken.take(3).eq((0..3).map(|tick| start + tick * PERIOD)));
    });
}

#[test]
fn the_longest_period_overflows_nothing() {
    for behavior in [Burst, Delay, Skip] {
        let mut ticks = interval(Duration::MAX);
        ticks.set_missed_tick_behavior(behavior);
        ticks.reset_at(Instant::now() - 5 * PERIOD);
        assert!(ticks.tick().now_or_never().is_some());
        assert_eq!(ticks.tick().now_or_never(), None);
        ticks.reset();
        assert_eq!(ticks.tick().now_or_never(), None);
    }
}

#[test]
fn a_zero_period_panics_with_the_remedy() {
    let payload = catch_unwind(|| interval_at(Instant::now(), Duration::ZERO)).unwrap_err();
    assert!(message(&*payload).contains("pass a longer one"));
}
