//! A loop that awaits only timers yields, even if one of them is always ready.

use std::future::{pending, poll_fn, ready};
use std::pin::pin;
use std::task::Poll;
use std::time::{Duration, Instant};

use futures::future::{BoxFuture, join, select, select_all};
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt, executor};
use skua::time::MissedTickBehavior::{self, Burst, Delay, Skip};
use skua::time::{interval, sleep, sleep_until, timeout};

use support::*;

const ZERO: Duration = Duration::ZERO;
const SHORT: Duration = Duration::from_micros(20);

/// The most laps between two yields: a streak each of timers that waited and that did not, and a
/// few timers that were refused before.
const MOST_LAPS: usize = 2 * 128 + 32;

/// A loop that bumps the count at each lap.
type Loop = fn(Count) -> BoxFuture<'static, ()>;

macro_rules! endless {
    ($laps:ident, $($lap:tt)*) => {
        async move {
            loop {
                $($lap)*;
                $laps.bump();
            }
        }
    };
}

fn spin_until(deadline: Instant) {
    while Instant::now() < deadline {}
}

async fn late_interval(laps: Count, behavior: MissedTickBehavior) {
    let mut ticks = interval(SHORT);
    ticks.set_missed_tick_behavior(behavior);
    endless!(laps, ticks.tick().await; spin_until(Instant::now() + 2 * SHORT)).await
}

async fn resets_to_the_past(laps: Count) {
    let (past, mut timer) = (Instant::now(), pin!(sleep(HOUR)));
    endless!(laps, timer.as_mut().reset(past); timer.as_mut().await).await
}

/// The far timer is pending at each lap, which is no sign of a yield.
async fn beside_a_far_timer(laps: Count) {
    let mut far = pin!(sleep(HOUR));
    endless!(laps, select(far.as_mut(), pin!(sleep(ZERO))).await).await
}

/// Nor is the tick of an interval, for which the loop has not waited.
async fn beside_an_interval(laps: Count) {
    let mut ticks = interval(SHORT);
    endless!(laps, select(ticks.next(), pin!(sleep(ZERO))).await).await
}

/// Those behind the first are polled only when that is refused.
async fn many_late_intervals(laps: Count) {
    let mut all = Vec::from_iter((0..20).map(|_| interval(Duration::from_nanos(1))));
    all.iter_mut()
        .for_each(|it| it.set_missed_tick_behavior(Burst));
    endless!(
        laps,
        drop(select_all(all.iter_mut().map(StreamExt::next)).await)
    )
    .await
}

/// The set polls a timer that woke itself again, and only then yields.
async fn in_a_set_with_a_far_timer(laps: Count) {
    let mut set = FuturesUnordered::from_iter([sleep(HOUR)]);
    endless!(laps, set.push(sleep(ZERO)); set.next().await).await
}

/// Each timer is pending at first, but the one before it has come due by then.
async fn one_timer_behind(laps: Count) {
    let mut last = Box::pin(sleep(ZERO));
    endless!(laps,
        let mut next = Box::pin(sleep(5 * SHORT));
        select(next.as_mut(), last.as_mut()).await;
        spin_until(next.deadline());
        last = next
    )
    .await
}

const LOOPS: [Loop; 15] = [
    |laps| endless!(laps, sleep(ZERO).await).boxed(),
    |laps| late_interval(laps, Burst).boxed(),
    |laps| late_interval(laps, Delay).boxed(),
    |laps| late_interval(laps, Skip).boxed(),
    |laps| resets_to_the_past(laps).boxed(),
    |laps| endless!(laps, timeout(ZERO, pending::<()>()).await.unwrap_err()).boxed(),
    |laps| endless!(laps, timeout(ZERO, sleep(HOUR)).await.unwrap_err()).boxed(),
    |laps| endless!(laps, timeout(HOUR, ready(())).await.unwrap()).boxed(),
    |laps| endless!(laps, timeout(ZERO, sleep(ZERO)).await.ok()).boxed(),
    |laps| endless!(laps, select(pin!(sleep(ZERO)), pin!(sleep(ZERO))).await).boxed(),
    |laps| beside_a_far_timer(laps).boxed(),
    |laps| beside_an_interval(laps).boxed(),
    |laps| many_late_intervals(laps).boxed(),
    |laps| in_a_set_with_a_far_timer(laps).boxed(),
    |laps| one_timer_behind(laps).boxed(),
];

fn for_each_loop(test: impl Fn(Loop) + Send + 'static) {
    watched(move || {
        for (number, start) in LOOPS.into_iter().enumerate() {
            println!("loop {number}");
            test(start);
        }
    });
}

/// Runs the future that `start` makes in a task, in `block_on`, and in another executor.
fn in_each_executor(start: impl Fn() -> BoxFuture<'static, ()>) {
    let pool = without_standby(1);
    pool.spawn(start()).wait().unwrap();
    pool.block_on(start());
    executor::block_on(start());
}

#[test]
fn it_yields_after_a_bounded_number_of_laps_and_then_goes_on() {
    for_each_loop(|start| {
        in_each_executor(|| {
            let laps = Count::new();
            let mut endless = start(laps);
            let watch = poll_fn(move |cx| {
                let before = laps.get();
                assert!(endless.poll_unpin(cx).is_pending());
                assert!(laps.get() - before <= MOST_LAPS);
                match laps.get() > 2 * MOST_LAPS {
                    true => Poll::Ready(()),
                    false => Poll::Pending,
                }
            });
            watch.boxed()
        });
    });
}

#[test]
fn a_slow_one_yields_sooner() {
    watched(|| {
        let laps = Count::new();
        let slow = endless!(laps, sleep(ZERO).await; spin_until(Instant::now() + 10 * SHORT));
        executor::block_on(select(pin!(slow), ready(())));
        assert_eq!(laps.get(), 16);
    });
}

#[test]
fn it_can_be_aborted() {
    for_each_loop(|start| {
        let (pool, laps) = (pool_of(1), Count::new());
        let task = pool.spawn(start(laps));
        laps.wait_for(1);
        task.abort();
        let at_abort = laps.get();
        assert!(is_cancelled(task));
        // A timer that was refused before the abort is still let through.
        assert!(laps.get() - at_abort <= 20);
    });
}

#[test]
fn an_aborted_task_gets_past_no_due_timer() {
    with_pool(1, |pool| {
        let (started, aborted) = (Gate::new(), Gate::new());
        let task = pool.spawn(async move {
            started.open();
            aborted.wait();
            sleep(ZERO).await;
        });
        started.wait();
        task.abort();
        aborted.open();
        assert!(is_cancelled(task));
    });
}

#[test]
fn an_executor_inside_an_aborted_task_still_ends() {
    with_pool(1, |pool| {
        let (started, aborted) = (Gate::new(), Gate::new());
        let timers = || timeout(HOUR, join(sleep(ZERO), sleep(SHORT)));
        let task = pool.spawn(async move {
            started.open();
            aborted.wait();
            skua::block_on(timers()).and(executor::block_on(timers()))
        });
        started.wait();
        task.abort();
        aborted.open();
        task.wait().unwrap().unwrap();
    });
}

#[test]
fn its_pool_can_be_dropped() {
    for_each_loop(|start| {
        let (pool, laps) = (pool_of(1), Count::new());
        let task = pool.spawn(start(laps));
        laps.wait_for(1);
        drop(pool);
        assert!(is_cancelled(task));
    });
}

#[test]
fn it_lets_other_tasks_in_on_one_worker() {
    for_each_loop(|start| {
        let (pool, laps) = (without_standby(1), Count::new());
        pool.spawn(start(laps));
        laps.wait_for(1);
        pool.spawn(sleep(SHORT)).wait().unwrap();
        pool.spawn_job(|| ()).wait().unwrap();
    });
}

#[test]
fn a_timeout_around_it_elapses() {
    for_each_loop(|start| {
        for limit in [ZERO, Duration::from_millis(2)] {
            let limited = || timeout(limit, start(Count::new()));
            in_each_executor(|| limited().map(|it| assert!(it.is_err())).boxed());
        }
    });
}

#[test]
fn a_timeout_sees_its_deadline_in_the_poll_in_which_the_loop_yields() {
    with_pool(1, |pool| {
        let limited = timeout(ZERO, LOOPS[0](Count::new()));
        assert!(
            pool.block_on(async { futures::poll!(pin!(limited)) })
                .is_ready()
        );
    });
}

#[test]
fn it_starves_no_timer_in_the_same_task() {
    for_each_loop(|start| {
        in_each_executor(|| {
            let timers = async {
                sleep_until(Instant::now()).await;
                sleep(SHORT).await;
            };
            select(start(Count::new()), timers.boxed())
                .map(drop)
                .boxed()
        });
    });
}

#[test]
fn a_timer_that_was_refused_behind_it_is_ready_in_the_next_poll() {
    with_pool(1, |pool| {
        let laps = Count::new();
        pool.block_on(select(LOOPS[0](laps), pin!(sleep(ZERO))));
        assert!(laps.get() <= 2 * 128);
    });
}
