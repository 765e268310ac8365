//! Outside a loop of ready timers, a timer that is due is ready.

use std::future::ready;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Wake, Waker};
use std::time::{Duration, Instant};

use futures::future::{Either, join_all, select};
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt, executor, poll};
use skua::time::{sleep, sleep_until, timeout};

use support::*;

const ZERO: Duration = Duration::ZERO;

/// Several streaks' worth.
const MANY: usize = 400;

async fn assert_ready() {
    assert!(poll!(pin!(sleep(ZERO))).is_ready());
}

/// Polls due timers until one is refused.
async fn spend_the_streak() {
    while poll!(pin!(sleep(ZERO))).is_ready() {}
}

#[test]
fn after_each_yield_to_skua() {
    let laps = || async {
        for _ in 0..MANY {
            assert_ready().await;
            skua::yield_now().await;
        }
        spend_the_streak().await;
        skua::yield_now().await;
        assert_ready().await;
    };
    with_pool(1, move |pool| {
        pool.block_on(laps());
        pool.spawn(laps()).wait().unwrap();
    });
}

#[test]
fn after_each_wait_for_a_timer_in_another_executor() {
    watched(|| {
        executor::block_on(async {
            for _ in 0..MANY / 2 {
                assert_ready().await;
                let mut timer = pin!(sleep(HOUR));
                assert!(poll!(timer.as_mut()).is_pending());
                timer.as_mut().reset(Instant::now());
                futures::pending!();
                timer.await;
            }
        });
    });
}

#[test]
fn with_a_waker_that_does_nothing() {
    watched(|| {
        executor::block_on(spend_the_streak());
        for _ in 0..MANY {
            assert!(sleep(ZERO).now_or_never().is_some());
            let mut context = Context::from_waker(Waker::noop());
            assert!(pin!(timeout(HOUR, ready(()))).poll(&mut context).is_ready());
        }
    });
}

#[test]
fn when_many_have_waited_for_it() {
    struct Counted(Count);
    impl Wake for Counted {
        fn wake(self: Arc<Self>) {
            self.0.bump();
        }
    }

    watched(|| {
        let wakes = Count::new();
        let waker = Waker::from(Arc::new(Counted(wakes)));
        let mut context = Context::from_waker(&waker);
        let mut timers = Vec::from_iter((0..MANY).map(|_| Box::pin(sleep(HOUR))));
        for timer in &mut timers {
            assert!(timer.poll_unpin(&mut context).is_pending());
            timer.as_mut().reset(Instant::now());
        }
        wakes.wait_for(MANY);
        assert!(
            timers
                .iter_mut()
                .all(|it| it.poll_unpin(&mut context).is_ready())
        );
    });
}

#[test]
fn any_number_of_due_timers_in_one_task_all_end() {
    let sets = || async {
        let due = |count| (0..count).map(|_| sleep(ZERO));
        assert_eq!(FuturesUnordered::from_iter(due(MANY)).count().await, MANY);
        join_all((0..20).map(|_| join_all(due(20)))).await;
    };
    with_pool(1, move |pool| {
        pool.spawn(sets()).wait().unwrap();
        executor::block_on(sets());
    });
}

#[test]
fn a_loop_that_ignores_refusals_still_sees_its_deadline() {
    with_pool(1, |pool| {
        pool.block_on(async {
            let deadline = Instant::now();
            spend_the_streak().await;
            while let Either::Right(_) = select(pin!(sleep_until(deadline)), ready(())).await {}
        });
    });
}

/// Another executor does not say when it yields, so only the refusals themselves can end a streak.
#[test]
fn after_four_refusals_in_another_executor() {
    with_pool(1, |_| {
        executor::block_on(async {
            spend_the_streak().await;
            let mut timer = pin!(sleep(ZERO));
            for _ in 0..4 {
                assert!(poll!(&mut timer).is_pending());
            }
            assert!(poll!(timer).is_ready());
            assert_ready().await;
        });
    });
}
