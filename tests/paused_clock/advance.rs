//! Moving the clock by hand.

use std::time::Duration;

use skua::time::{advance, interval, now, sleep, timeout};
use support::{Gate, assert_mentions, panic_of, pool_of, watched};

use crate::{DAY, MINUTE, SECOND, on_paused_pools, timed};

#[test]
fn it_moves_the_clock_by_exactly_what_it_is_given() {
    on_paused_pools(|pool| {
        for by in [Duration::ZERO, Duration::from_nanos(1), DAY, SECOND / 3] {
            assert_eq!(pool.block_on(timed(advance(by))), by);
        }
    });
}

#[test]
fn it_fires_timers_while_a_job_holds_the_clock() {
    on_paused_pools(|pool| {
        pool.block_on(async {
            let (gate, is_armed) = (Gate::new(), Gate::new());
            let job = skua::spawn_job(move || gate.wait());
            let mut limited = Box::pin(timeout(MINUTE, job));
            let waiter = skua::spawn(async move {
                assert!(futures::poll!(&mut limited).is_pending());
                is_armed.open();
                limited.await
            });
            is_armed.opened().await;
            advance(MINUTE).await;
            assert!(waiter.await.unwrap().is_err());
            gate.open();
        });
    });
}

#[test]
fn ticks_that_it_passes_are_missed() {
    on_paused_pools(|pool| {
        pool.block_on(async {
            let (start, mut ticks) = (now(), interval(SECOND));
            ticks.tick().await;
            advance(MINUTE).await;
            assert_eq!(ticks.tick().await, start + SECOND);
            assert_eq!(ticks.tick().await, start + MINUTE + SECOND);
        });
    });
}

#[test]
fn it_names_the_remedy_on_a_pool_that_is_not_paused() {
    watched(|| {
        let on_a_pool = panic_of(|| pool_of(1).block_on(advance(SECOND)));
        let on_none = panic_of(|| futures::executor::block_on(advance(SECOND)));
        for message in [on_a_pool, on_none] {
            assert_mentions(&message, &["advance", "start_paused(true)"]);
        }
    });
}

#[test]
fn it_refuses_to_pass_the_end_of_time_and_leaves_the_clock_working() {
    on_paused_pools(|pool| {
        for by in [Duration::MAX, DAY * 365 * 300] {
            assert_mentions(&panic_of(|| pool.block_on(advance(by))), &["292 years"]);
        }
        assert_eq!(pool.block_on(timed(sleep(DAY))), DAY);
    });
}
