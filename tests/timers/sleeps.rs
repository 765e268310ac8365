//! `sleep`, `sleep_until` and `timeout`: never early, for any duration, wherever they are polled.

use std::future::{pending, ready};
use std::pin::{Pin, pin};
use std::time::{Duration, Instant};

use futures::FutureExt;
use skua::time::{Sleep, sleep, sleep_until, timeout};

use support::*;

const SHORT: Duration = Duration::from_millis(2);

async fn assert_not_early(duration: Duration) {
    let start = Instant::now();
    sleep(duration).await;
    assert!(start.elapsed() >= duration);
    let deadline = Instant::now() + duration;
    sleep_until(deadline).await;
    assert!(Instant::now() >= deadline);
}

fn is_ready(timer: Pin<&mut Sleep>) -> bool {
    timer.now_or_never().is_some()
}

#[test]
fn a_timer_never_fires_early() {
    with_each_size(|pool| {
        let mut rng = fastrand::Rng::with_seed(3);
        let durations = (0..1000).map(|_| Duration::from_nanos(rng.u64(..10_000_000)));
        results(durations.map(|duration| pool.spawn(assert_not_early(duration))));
    });
}

#[test]
fn a_timer_is_not_ready_early_however_often_it_is_polled() {
    everywhere(|| {
        let mut timer = pin!(sleep(SHORT));
        while !is_ready(timer.as_mut()) {}
        assert!(Instant::now() >= timer.deadline());
    });
}

#[test]
#[cfg_attr(windows, ignore = "Windows rounds each wait up to whole milliseconds")]
fn timers_resolve_well_under_a_millisecond() {
    with_pool(1, |pool| {
        // Noise can spoil any one try, but timers that round to milliseconds would spoil all.
        until(|| {
            let ten_sleeps = pool.spawn(async {
                let start = Instant::now();
                for _ in 0..10 {
                    sleep(Duration::from_micros(100)).await;
                }
                start.elapsed()
            });
            ten_sleeps.wait().unwrap() < Duration::from_millis(5)
        });
    });
}

/// tokio 5183
#[test]
fn the_longest_durations_are_pending_for_good() {
    with_pool(1, |pool| {
        // The last is where a count of nanoseconds in 64 bits wraps to almost nothing.
        let wraps = Duration::from_nanos(u64::MAX) + SHORT;
        for duration in [Duration::MAX, Duration::from_secs(i64::MAX as u64), wraps] {
            let sleeper = pool.spawn(sleep(duration));
            let limited = pool.spawn(timeout(duration, pending::<()>()));
            pool.block_on(timeout(duration, sleep(5 * SHORT))).unwrap();
            assert!(!sleeper.is_finished() && !limited.is_finished());
        }
    });
}

/// tokio 6866
#[test]
fn a_deadline_that_has_come_is_ready_at_once() {
    let check = || {
        assert!(is_ready(pin!(sleep(Duration::ZERO))));
        assert!(is_ready(pin!(sleep_until(Instant::now()))));
        assert!(is_ready(pin!(sleep_until(
            Instant::now() - Duration::from_secs(1)
        ))));
    };
    check();
    on_pools_of(&[1], check);
}

#[test]
fn a_timer_fires_wherever_it_is_polled() {
    let in_another_executor = || futures::executor::block_on(assert_not_early(SHORT));
    watched(in_another_executor);
    with_pool(1, move |pool| {
        pool.block_on(assert_not_early(SHORT));
        pool.install(in_another_executor);
        results(Kind::ALL.map(|kind| kind.spawn(pool.handle(), in_another_executor)));
    });
}

#[test]
fn a_near_timer_does_not_wait_for_a_far_one_set_before_it() {
    let check = || {
        let mut far = pin!(sleep(HOUR));
        assert!(!is_ready(far.as_mut()));
        linger();
        futures::executor::block_on(assert_not_early(SHORT));
    };
    watched(check);
    on_pools_of(&[1, 2], check);
}

#[test]
fn a_timer_binds_to_the_pool_that_is_current_at_its_first_poll() {
    watched(|| {
        let (maker, poller) = (named("maker"), named("poller"));
        let timer = maker.install(|| sleep(HOUR));
        let thread = poller.install(|| Alarm::set(timer)).rung_by();
        assert!(thread.name().unwrap().starts_with("poller"), "{thread:?}");
    });
}

#[test]
fn a_timer_fires_after_its_pool_has_stopped() {
    watched(|| {
        let alarm = pool_of(1).install(|| Alarm::set(sleep(HOUR)));
        assert_ne!(alarm.rung_by().id(), thread_id());
    });
}

#[test]
fn a_timer_can_be_reset_and_dropped_after_its_pool_has_stopped() {
    watched(|| {
        let (mut kept, mut dropped) = (pin!(sleep(HOUR)), Box::pin(sleep(HOUR)));
        assert!(!pool_of(1).install(|| is_ready(kept.as_mut()) || is_ready(dropped.as_mut())));
        drop(dropped);
        let deadline = Instant::now() + SHORT;
        kept.as_mut().reset(deadline);
        futures::executor::block_on(kept);
        assert!(Instant::now() >= deadline);
    });
}

#[test]
fn a_timer_wakes_the_last_task_that_polled_it() {
    with_pool(1, |pool| {
        let mut timer = Box::pin(sleep(10 * SHORT));
        pool.install(|| is_ready(timer.as_mut()));
        pool_of(1).spawn(timer).wait().unwrap();
    });
}

#[test]
fn deadline_tells_when_a_timer_is_due() {
    let before = Instant::now();
    let deadline = sleep(HOUR).deadline();
    assert!((before + HOUR..=Instant::now() + HOUR).contains(&deadline));
    let mut timer = pin!(sleep_until(deadline));
    assert_eq!(timer.deadline(), deadline);
    timer.as_mut().reset(before);
    assert_eq!(timer.deadline(), before);
}

#[test]
fn reset_brings_a_timer_forward_and_arms_one_that_has_fired() {
    on_pools_of(&[1, 2], || {
        let mut timer = pin!(sleep(HOUR));
        assert!(!is_ready(timer.as_mut()));
        for _ in 0..3 {
            let deadline = Instant::now() + SHORT;
            timer.as_mut().reset(deadline);
            skua::block_on(timer.as_mut());
            assert!(Instant::now() >= deadline);
        }
    });
}

#[test]
fn reset_puts_a_timer_off() {
    on_pools_of(&[1, 2], || {
        let mut timer = pin!(sleep(SHORT));
        is_ready(timer.as_mut());
        timer.as_mut().reset(Instant::now() + HOUR);
        assert!(skua::block_on(timeout(5 * SHORT, timer)).is_err());
    });
}

#[test]
fn timeout_gives_the_output_of_a_future_that_is_in_time() {
    struct Seven;
    impl IntoFuture for Seven {
        type Output = u8;
        type IntoFuture = std::future::Ready<u8>;
        fn into_future(self) -> Self::IntoFuture {
            ready(7)
        }
    }

    with_pool(1, |pool| {
        assert_eq!(pool.block_on(timeout(HOUR, Seven)).unwrap(), 7);
        let slow = pool.spawn_job(|| {
            linger();
            8
        });
        assert_eq!(pool.block_on(timeout(HOUR, slow)).unwrap().unwrap(), 8);
    });
}

#[test]
fn timeout_gives_up_on_a_late_future_and_not_early() {
    with_pool(1, |pool| {
        for limit in [Duration::ZERO, SHORT] {
            let (start, drops) = (Instant::now(), Count::new());
            let idle = timeout(limit, holding(drops.token(), pending::<()>()));
            assert!(pool.block_on(idle).is_err());
            assert!(start.elapsed() >= limit);
            assert_eq!(drops.get(), 1);
            let busy = pool.spawn(timeout(limit, restless(Gate::new())));
            assert!(busy.wait().unwrap().is_err());
        }
    });
}
