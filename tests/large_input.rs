//! Input large enough to expose recursion, quadratic time or needless copies on the stack.

mod support;

use std::future::{pending, poll_fn};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use skua::JoinHandle;
use skua::time::{sleep, sleep_until, timeout};

use support::*;

const MILLION: usize = 1_000_000;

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
        let _tasks = Vec::from_iter((0..10 * MILLION).map(spawn));
        polls.wait_for(10 * MILLION);
        assert_eq!((pool.metrics().alive, drops.get()), (10 * MILLION, 0));
        drop(pool);
        assert_eq!([polls.get(), drops.get()], [10 * MILLION; 2]);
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
fn chain_of_futures(pool: &skua::Pool, drops: Count) -> JoinHandle<()> {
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
        for _ in 0..MILLION {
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
        gate.wait_for_futures(MILLION);
        pool.block_on(sleep(Duration::from_millis(1)));
        gate.open();
        pool.wait_idle();
        assert_eq!(fired.get(), MILLION);
    });
}

/// A future of one mebibyte that is pending once, and counts itself if its bytes are intact.
struct Huge {
    bytes: [u8; 1 << 20],
    polled: bool,
    intact: Count,
}

fn huge(intact: Count) -> Huge {
    Huge {
        bytes: [7; 1 << 20],
        polled: false,
        intact,
    }
}

impl Future for Huge {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        if !std::mem::replace(&mut self.polled, true) {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        if self.bytes.iter().all(|&byte| byte == 7) {
            self.intact.bump();
        }
        Poll::Ready(())
    }
}

/// Calls `run` on a stack the size of a main thread's, with a pool on default stacks current.
fn runs_a_huge_future(run: fn(&skua::Pool, Count)) {
    with_pool(1, move |pool| {
        let intact = Count::new();
        pool.install(|| run(pool, intact));
        assert_eq!(intact.get(), 1);
    });
}

#[test]
fn a_future_of_a_mebibyte_can_be_spawned() {
    runs_a_huge_future(|_, intact| skua::spawn(huge(intact)).wait().unwrap());
    runs_a_huge_future(|pool, intact| pool.spawn(huge(intact)).wait().unwrap());
}

#[test]
fn a_future_of_a_mebibyte_can_be_blocked_on() {
    runs_a_huge_future(|_, intact| skua::block_on(huge(intact)));
    runs_a_huge_future(|pool, intact| pool.block_on(huge(intact)));
}

#[test]
fn a_future_of_a_mebibyte_can_be_spawned_into_a_scope() {
    runs_a_huge_future(|_, intact| skua::scope(|scope| scope.spawn(huge(intact))));
}
