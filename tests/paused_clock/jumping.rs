//! An idle pool's clock jumps to each timer in turn, exactly.

use std::future::pending;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::FutureExt;
use futures::future::join_all;
use skua::time::{interval, now, sleep, sleep_until, timeout};
use support::linger;

use crate::{DAY, MINUTE, SECOND, on_each_kind, on_paused_pools, paused, timed};

#[test]
fn a_sleep_takes_exactly_its_length() {
    on_paused_pools(|pool| {
        let odd = [1, 999, 300_001, 1_000_000, 15_000_007, 86_400_000_000_001];
        for length in odd
            .map(Duration::from_nanos)
            .into_iter()
            .chain([DAY * 5000])
        {
            assert_eq!(pool.block_on(timed(sleep(length))), length);
            let in_a_task = pool.spawn(async move { timed(sleep(length)).await });
            assert_eq!(in_a_task.wait().unwrap(), length);
        }
    });
}

#[test]
fn timers_fire_in_order_and_each_task_sees_its_own_deadline() {
    on_paused_pools(|pool| {
        pool.block_on(async {
            let (start, log) = (now(), Arc::new(Mutex::new(Vec::new())));
            let mut rng = fastrand::Rng::with_seed(7);
            let tasks = (0..200).map(|_| {
                let reach = rng.choice([1000, 5_000_000, 100_000_000_000]).unwrap();
                let deadline = start + Duration::from_nanos(rng.u64(..reach));
                let log = Arc::clone(&log);
                skua::spawn(async move {
                    sleep_until(deadline).await;
                    log.lock().unwrap().push(deadline);
                    assert_eq!(now(), deadline);
                })
            });
            join_all(tasks).await.into_iter().for_each(Result::unwrap);
            assert!(log.lock().unwrap().is_sorted());
        });
    });
}

#[test]
fn a_retry_loop_backs_off_for_days() {
    on_paused_pools(|pool| {
        let retries = async {
            for attempt in 0..18 {
                let failed = skua::spawn_job(move || attempt).await;
                sleep(SECOND * (1 << failed.unwrap())).await;
            }
        };
        assert_eq!(pool.block_on(timed(retries)), SECOND * ((1 << 18) - 1));
    });
}

#[test]
fn an_interval_misses_no_tick() {
    let ticks = support::number_from_env("SKUA_PAUSED_TICKS").unwrap_or(3600) as u32;
    on_each_kind(
        || paused(2),
        move |pool| {
            pool.block_on(async {
                let (start, mut interval) = (now(), interval(SECOND));
                for tick in 0..ticks {
                    let due = start + SECOND * tick;
                    assert_eq!((interval.tick().await, now()), (due, due));
                }
            });
        },
    );
}

#[test]
fn a_timer_that_is_made_outside_the_pool_starts_at_its_first_poll() {
    on_paused_pools(|pool| {
        pool.block_on(sleep(DAY));
        let limited = timeout(MINUTE, pending::<()>());
        assert_eq!(pool.block_on(timed(limited)), MINUTE);
        let mut ticks = interval(MINUTE);
        let first = pool.block_on(ticks.tick());
        assert_eq!(first, pool.install(now));
        assert_eq!(pool.block_on(ticks.tick()), first + MINUTE);
    });
}

#[test]
fn a_timer_that_is_made_inside_the_pool_keeps_its_clock_under_another_executor() {
    on_paused_pools(|pool| {
        let (start, timer) = pool.install(|| (now(), sleep(DAY)));
        futures::executor::block_on(timer);
        assert_eq!(pool.install(now) - start, DAY);
    });
}

#[test]
fn a_reset_timer_wakes_its_task_at_the_new_deadline() {
    on_paused_pools(|pool| {
        for length in [Duration::ZERO, SECOND, DAY] {
            pool.block_on(async {
                let (start, mut timer) = (now(), pin!(sleep(MINUTE)));
                let (mut was_polled, mut woken_at) = (false, start);
                std::future::poll_fn(|cx| {
                    woken_at = now();
                    let poll = timer.as_mut().poll(cx);
                    if !std::mem::replace(&mut was_polled, true) {
                        timer.as_mut().reset(start + length);
                    }
                    poll
                })
                .await;
                assert_eq!(woken_at - start, length);
            });
        }
    });
}

#[test]
fn the_clock_jumps_neither_to_a_cancelled_timer_nor_to_an_endless_one() {
    on_paused_pools(|pool| {
        let start = pool.block_on(async {
            drop(skua::spawn(sleep(Duration::MAX)));
            timeout(MINUTE, sleep(SECOND)).await.unwrap();
            assert!(sleep(DAY).now_or_never().is_none());
            now()
        });
        linger();
        assert_eq!(pool.install(now), start);
    });
}

#[test]
fn each_pool_has_a_clock_of_its_own() {
    on_paused_pools(|pool| {
        let other = paused(1).build().unwrap();
        let start = other.install(now);
        pool.block_on(sleep(DAY));
        assert_eq!(other.install(now), start);
    });
}
