//! The clock never jumps in the gap between one thread's wake and another's start.
//!
//! Each round passes work along a random chain of every kind of hand-over, while a timer is waiting.
//! Some thread is always ready or running, so any movement of the clock is a jump that came early.

use std::time::Duration;

use fastrand::Rng;
use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::{BoxFuture, join_all};
use skua::time::{now, sleep};
use skua::{Handle, Priority, block_in_place, block_on, spawn, spawn_blocking, spawn_job};

use crate::{on_each_kind, paused, tempt};

const ROUNDS: u64 = 400;
const LINKS: u32 = 6;

fn compute() {
    support::shapes::work(20);
}

fn chain(mut rng: Rng, links: u32, has_tokio: bool) -> BoxFuture<'static, ()> {
    async move {
        if links == 0 {
            return;
        }
        let rest = chain(rng.fork(), links - 1, has_tokio);
        match rng.u8(..if has_tokio { 12 } else { 10 }) {
            0 => spawn(rest).await.unwrap(),
            1 => spawn_job(|| block_on(rest)).await.unwrap(),
            2 => spawn_blocking(|| block_on(rest)).await.unwrap(),
            3 => spawn(rest).wait().unwrap(),
            4 => block_in_place(|| spawn_job(|| block_on(rest)).wait()).unwrap(),
            5 => skua::join(compute, || block_on(rest)).1,
            6 => {
                let (done, is_done) = oneshot::channel();
                let low = Handle::current().with_priority(Priority::Low);
                drop(low.spawn(rest.map(|()| done.send(()))));
                is_done.await.unwrap();
            }
            7 => {
                let beside = join_all((0..4).map(|_| spawn_job(compute)));
                futures::join!(beside, rest);
            }
            8 => skua::scope(|scope| scope.spawn(rest)),
            #[cfg(feature = "tokio")]
            10 => tokio::spawn(async { spawn(rest).await.unwrap() })
                .await
                .unwrap(),
            #[cfg(feature = "tokio")]
            11 => {
                tokio::task::spawn_blocking(|| ()).await.unwrap();
                rest.await;
            }
            _ => {
                skua::yield_now().await;
                rest.await;
            }
        }
    }
    .boxed()
}

async fn rounds(seed: u64) {
    #[cfg(feature = "tokio")]
    let has_tokio = tokio::runtime::Handle::try_current().is_ok();
    #[cfg(not(feature = "tokio"))]
    let has_tokio = false;
    let _tempted = tempt();
    let mut rng = Rng::with_seed(seed);
    let mut expected = now();
    for round in 0..support::number_from_env("SKUA_PAUSED_ROUNDS").unwrap_or(ROUNDS) {
        chain(rng.fork(), LINKS, has_tokio).await;
        assert_eq!(now(), expected, "it jumped in round {round} of seed {seed}");
        // The pool falls idle, so the next round begins with every other thread going to sleep.
        let pause = Duration::from_micros(500 * rng.u64(1..5));
        sleep(pause).await;
        expected += pause;
        assert_eq!(
            now(),
            expected,
            "it overshot in round {round} of seed {seed}"
        );
    }
}

fn hammer(workers: usize) {
    on_each_kind(
        || paused(workers),
        |pool| {
            let (a, b) = (fastrand::u64(..), fastrand::u64(..));
            pool.block_on(rounds(a));
            // Two at once, whose timers are often due together.
            pool.block_on(async { futures::try_join!(spawn(rounds(a)), spawn(rounds(b))) })
                .unwrap();
        },
    );
}

#[test]
fn the_clock_never_jumps_early_on_one_worker() {
    hammer(1);
}

#[test]
fn the_clock_never_jumps_early_on_two_workers() {
    hammer(2);
}

#[test]
fn the_clock_never_jumps_early_on_eight_workers() {
    hammer(8);
}

#[test]
fn a_thread_that_comes_in_from_outside_stops_a_clock_that_is_running_free() {
    on_each_kind(
        || paused(2),
        |pool| {
            let _tempted = pool.install(tempt);
            let check = || {
                let start = now();
                compute();
                assert_eq!(now(), start);
            };
            for _ in 0..2 * ROUNDS {
                pool.install(check);
                pool.spawn_job(check).wait().unwrap();
            }
        },
    );
}

#[test]
fn a_worker_that_is_still_starting_holds_the_clock() {
    for _ in 0..50 {
        on_each_kind(
            || paused(1),
            |pool| {
                let job = skua::time::timeout(crate::MINUTE, pool.spawn_job(|| ()));
                assert!(pool.block_on(job).is_ok());
            },
        );
    }
}
