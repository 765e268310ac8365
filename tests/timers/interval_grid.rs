//! An interval ticks at once, then on a fixed grid, and skips the ticks that were missed.

use std::time::{Duration, Instant};

use futures::{FutureExt, StreamExt};
use skua::time::interval;

use support::*;

const PERIOD: Duration = Duration::from_micros(1700);

#[track_caller]
fn assert_on_the_grid(first: Instant, tick: Instant) {
    assert_eq!((tick - first).as_nanos() % PERIOD.as_nanos(), 0);
}

#[test]
fn the_first_tick_comes_at_once_and_the_second_does_not() {
    on_pools_of(&[1], || {
        for period in [HOUR, Duration::MAX] {
            let mut ticker = interval(period);
            assert!(ticker.tick().now_or_never().unwrap() <= Instant::now());
            assert_eq!(ticker.tick().now_or_never(), None);
        }
    });
}

#[test]
fn the_stream_of_ticks_is_never_early_and_does_not_drift() {
    with_pool(1, |pool| {
        let ticks = interval(PERIOD).inspect(|&tick| assert!(tick <= Instant::now()));
        let ticks = pool
            .spawn(ticks.take(20).collect::<Vec<_>>())
            .wait()
            .unwrap();
        assert_eq!(ticks.len(), 20);
        for pair in ticks.windows(2) {
            assert!(pair[0] < pair[1]);
            assert_on_the_grid(ticks[0], pair[1]);
        }
    });
}

#[test]
fn no_tick_is_skipped_that_was_not_missed() {
    with_pool(1, |pool| {
        // Noise can make any one try miss a tick.
        until(|| {
            let ticks: Vec<_> = pool.block_on(interval(PERIOD).take(3).collect());
            ticks[2] - ticks[0] == 2 * PERIOD
        });
    });
}

#[test]
fn missed_ticks_are_skipped() {
    with_pool(1, |pool| {
        pool.block_on(async {
            let mut ticker = interval(PERIOD);
            let first = ticker.tick().await;
            until(|| first.elapsed() > 10 * PERIOD);
            let back = Instant::now();
            let (overdue, next) = (ticker.tick().await, ticker.tick().await);
            assert!(next >= back, "a missed tick was made up for");
            assert_on_the_grid(first, overdue);
            assert_on_the_grid(first, next);
        });
    });
}

#[test]
fn the_shortest_period_keeps_ticking() {
    with_pool(1, |pool| {
        let ticks: Vec<_> = pool.block_on(interval(Duration::from_nanos(1)).take(100).collect());
        assert!(ticks.is_sorted_by(|a, b| a < b));
    });
}
