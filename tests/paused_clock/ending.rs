//! A paused pool that shuts down, or is left behind by a `fork`.

use std::time::{Duration, Instant};

use futures::FutureExt;
use skua::time::{now, sleep};
use support::{Gate, Kind, counted, shutdown_gate, watched};

use crate::{DAY, on_each_kind, paused, tempt, timed};

#[test]
fn the_clock_goes_on_for_closures_that_a_shutdown_waits_for() {
    for kind in [Kind::Job, Kind::Blocking] {
        on_each_kind(
            || paused(2),
            move |pool| {
                let (has_started, is_closing) = (Gate::new(), shutdown_gate(&pool));
                let task = kind.spawn(pool.handle(), move || {
                    has_started.open();
                    is_closing.wait();
                    skua::block_on(timed(sleep(DAY)))
                });
                has_started.wait();
                drop(pool);
                assert_eq!(task.wait().unwrap(), DAY);
            },
        );
    }
}

#[test]
fn a_pool_whose_clock_is_running_free_ends_with_all_its_threads() {
    watched(|| {
        let (pool, census) = counted(paused(2));
        let _tempted = pool.install(tempt);
        drop(pool);
        assert_eq!(census.alive(), 0);
    });
}

#[test]
fn what_is_left_of_a_timer_passes_in_real_time_once_its_pool_is_gone() {
    on_each_kind(
        || paused(1),
        |pool| {
            let length = Duration::from_millis(2);
            pool.block_on(sleep(DAY));
            let (timer, mut long) = pool.install(|| (sleep(length), Box::pin(sleep(DAY))));
            let handle = pool.handle().clone();
            drop(pool);
            let start = Instant::now();
            futures::executor::block_on(timer);
            assert!(start.elapsed() >= length);
            assert!(long.as_mut().now_or_never().is_none());
            assert!(handle.install(now) <= Instant::now());
        },
    );
}

#[cfg(target_os = "linux")]
#[test]
fn the_child_of_a_fork_finishes_a_timer_in_real_time() {
    support::child::isolated(|| {
        let pool = paused(1).build().unwrap();
        pool.block_on(sleep(DAY));
        let timer = pool.install(|| sleep(Duration::from_millis(2)));
        support::forking::in_a_child(|| {
            futures::executor::block_on(timer);
            assert!(pool.install(now) <= Instant::now());
        });
    });
}
