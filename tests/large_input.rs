//! Input large enough to expose recursion, quadratic time or needless copies on the stack.
//!
//! Two tests reach their full size only with `--release`, and the copies show only without it.

use std::future::{pending, poll_fn};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use skua::time::{sleep, sleep_until, timeout};
use skua::{Handle, JoinHandle, Pool};

use support::*;

const MILLION: usize = 1_000_000;

/// A debug build would take a minute over these two, so it does a tenth.
const SHRINK: usize = if cfg!(debug_assertions) { 10 } else { 1 };
const LIVE_TASKS: usize = 10 * MILLION / SHRINK;
const TIMERS: usize = MILLION / SHRINK;

#[test]
fn ten_million_tasks_live_at_once() {
    watched(|| {
        let (pool, polls, drops) = (pool_of(2), Count::new(), Count::new());
        let spawn = |_| {
            let token = drops.token();
            pool.spawn(poll_fn(move |_| {
                let _held = &token;
                polls.bump();
                Poll::<()>::Pending
            }))
        };
        let _tasks = Vec::from_iter((0..LIVE_TASKS).map(spawn));
        polls.wait_for(LIVE_TASKS);
        assert_eq!((pool.metrics().alive, drops.get()), (LIVE_TASKS, 0));
        drop(pool);
        assert_eq!([polls.get(), drops.get()], [LIVE_TASKS; 2]);
    });
}

#[test]
fn a_chain_of_a_million_results_that_each_hold_the_next_handle_drops_at_once() {
    struct Link {
        _next: Option<JoinHandle<Link>>,
        _token: Token,
    }

    with_pool(2, |pool| {
        let drops = Count::new();
        let head = (0..MILLION).fold(None, |_next, _| {
            let _token = drops.token();
            Some(pool.spawn_job(|| Link { _next, _token }))
        });
        pool.wait_idle();
        drop(head);
        drops.wait_for(MILLION);
    });
}

/// Spawns a million futures that each await the one before, and abort it if they are dropped.
fn chain_of_futures(pool: &Pool, drops: Count) -> JoinHandle<()> {
    (0..MILLION).fold(pool.spawn(pending()), |before, _| {
        let (before, token) = (before.abort_on_drop(), drops.token());
        pool.spawn(async move {
            let _token = token;
            _ = before.await;
        })
    })
}

#[test]
fn an_abort_runs_down_a_chain_of_a_million_futures() {
    with_pool(2, |pool| {
        let drops = Count::new();
        chain_of_futures(pool, drops).abort();
        pool.wait_idle();
        assert_eq!(drops.get(), MILLION);
    });
}

#[test]
fn a_shutdown_drops_a_chain_of_a_million_futures() {
    watched(|| {
        let (pool, drops) = (pool_of(2), Count::new());
        chain_of_futures(&pool, drops);
        drop(pool);
        assert_eq!(drops.get(), MILLION);
    });
}

#[test]
fn a_million_timers_wait_at_once_and_each_fires_or_is_cancelled() {
    with_pool(2, |pool| {
        let (gate, fired) = (Gate::new(), Count::new());
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..TIMERS {
            let delay = Duration::from_micros(rng.u64(..50_000));
            pool.spawn(timeout(HOUR + delay, async move {
                gate.opened().await;
                let deadline = Instant::now() + delay;
                sleep_until(deadline).await;
                if Instant::now() >= deadline {
                    fired.bump();
                }
            }));
        }
        gate.wait_for_futures(TIMERS);
        pool.block_on(sleep(Duration::from_millis(1)));
        gate.open();
        pool.wait_idle();
        assert_eq!(fired.get(), TIMERS);
    });
}

/// A future of one mebibyte that is pending once, and then checks its bytes.
struct Huge {
    bytes: [u8; 1 << 20],
    polled: bool,
}

/// A constant, so that the frame which passes it on holds just one copy.
const HUGE: Huge = Huge {
    bytes: [7; 1 << 20],
    polled: false,
};

impl Future for Huge {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        if !std::mem::replace(&mut self.polled, true) {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        assert!(self.bytes.iter().all(|&byte| byte == 7));
        Poll::Ready(())
    }
}

/// Calls `run` on a stack the size of a main thread's, and then on a worker's default stack.
fn fits_default_stacks(run: fn()) {
    on_pools_of(&[1], run);
}

#[test]
fn a_future_of_a_mebibyte_can_be_spawned() {
    fits_default_stacks(|| skua::spawn(HUGE).wait().unwrap());
    fits_default_stacks(|| Handle::current().spawn(HUGE).wait().unwrap());
    with_pool(1, |pool| pool.spawn(HUGE).wait().unwrap());
}

#[test]
fn a_future_of_a_mebibyte_can_be_blocked_on() {
    fits_default_stacks(|| skua::block_on(HUGE));
    fits_default_stacks(|| Handle::current().block_on(HUGE));
    with_pool(1, |pool| pool.block_on(HUGE));
}

#[test]
fn a_future_of_a_mebibyte_can_be_spawned_into_a_scope() {
    fits_default_stacks(|| skua::scope(|scope| scope.spawn(HUGE)));
}
