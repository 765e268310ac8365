//! With the feature `test-util`: when a paused clock moves, and where to.

#![cfg(feature = "test-util")]

mod advance;
#[cfg(feature = "tokio")]
mod assumptions;
mod ending;
mod holding;
mod jumping;
mod races;
#[cfg(feature = "http")]
mod serving;
#[cfg(feature = "tokio")]
mod with_tokio;

use std::time::{Duration, Instant};

use skua::time::now;
use skua::{Builder, Pool};
use support::{watched, workers};

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_secs(24 * 3600);

fn paused(count: usize) -> Builder {
    workers(count).start_paused(true)
}

/// Runs `test` on each kind of paused pool that `builder` can make: with tokio's clock, and without.
fn on_each_kind(builder: impl Fn() -> Builder, test: impl Fn(Pool) + Copy + Send + 'static) {
    let builders = [
        builder(),
        #[cfg(feature = "tokio")]
        builder().tokio(false),
    ];
    for builder in builders {
        watched(move || test(builder.build().unwrap()));
    }
}

fn on_paused_pools(test: fn(&Pool)) {
    for count in [1, 2, 8] {
        on_each_kind(|| paused(count), move |pool| test(&pool));
    }
}

/// How long `future` takes on the current pool's clock.
async fn timed(future: impl Future) -> Duration {
    let start = now();
    future.await;
    now() - start
}

/// Keeps the calling thread for long enough that a clock which could jump would.
fn dawdle() {
    std::thread::sleep(Duration::from_millis(5));
}

/// Gives the clock somewhere to jump to at every moment, until the result is dropped.
fn tempt() -> impl Sized {
    let ticker = skua::spawn(async {
        loop {
            skua::time::sleep(DAY).await;
        }
    });
    support::on_drop(move || ticker.abort())
}

#[test]
fn now_is_the_system_time_on_a_pool_that_is_not_paused() {
    watched(|| {
        let pool = workers(1).start_paused(false).build().unwrap();
        let before = Instant::now();
        let readings = [now(), pool.install(now)];
        assert!([before, readings[0], readings[1], Instant::now()].is_sorted());
    });
}

#[test]
fn now_starts_no_pool_and_reads_a_paused_global_one() {
    support::child::isolated(|| {
        _ = now();
        paused(2).build_global().unwrap();
        let start = now();
        skua::block_on(skua::time::sleep(DAY));
        assert_eq!(now() - start, DAY);
    });
}
