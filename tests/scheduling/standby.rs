//! Futures and timers do not wait for CPU work.

use std::time::Duration;

use skua::time::{interval, sleep};
use skua::{JoinHandle, Pool, Priority};

use support::*;

/// A future that needs a first poll, a timer, a yield and a child.
async fn probe() -> u8 {
    sleep(Duration::from_millis(1)).await;
    skua::yield_now().await;
    skua::spawn(async { 7 }).await.unwrap()
}

/// Spawns `count` futures whose one poll counts itself as `started` and lasts until `release`.
fn long_polls(pool: &Pool, count: usize, started: Count, release: Gate) -> Vec<JoinHandle<()>> {
    let long_poll = |_| {
        pool.spawn(async move {
            started.bump();
            release.wait();
        })
    };
    (0..count).map(long_poll).collect()
}

#[test]
fn futures_of_every_level_run_while_every_worker_is_in_a_long_closure() {
    with_each_size(|pool| {
        let _held = hold(pool, pool.metrics().workers);
        let levels = [Priority::High, Priority::Normal, Priority::Low];
        let probes = levels.map(|level| pool.with_priority(level).spawn(probe()));
        assert_eq!(results(probes), [7; 3]);
    });
}

/// datafusion 13692
#[test]
fn a_probe_answers_while_every_worker_is_in_a_long_poll() {
    with_each_size(|pool| {
        let (count, started, release) = (pool.metrics().workers, Count::new(), Gate::new());
        let long = long_polls(pool, count, started, release);
        started.wait_for(count);
        assert_eq!(pool.spawn(probe()).wait().unwrap(), 7);
        release.open();
        results(long);
    });
}

#[test]
fn a_scoped_future_runs_while_every_worker_is_in_a_long_closure() {
    with_pool(2, |pool| {
        let _held = hold(pool, 2);
        let mut answer = 0;
        pool.install(|| skua::scope(|scope| scope.spawn(async { answer = probe().await })));
        assert_eq!(answer, 7);
    });
}

#[test]
fn a_future_runs_while_every_worker_is_busy_forking() {
    with_pool(2, |pool| {
        let (both, stop) = (Count::new(), Gate::new());
        let compute = move || {
            both.meet(2);
            while !stop.is_open() {
                fibonacci(12);
            }
        };
        let jobs = [pool.spawn_job(compute), pool.spawn_job(compute)];
        both.wait_for(2);
        assert_eq!(pool.spawn(probe()).wait().unwrap(), 7);
        stop.open();
        results(jobs);
    });
}

#[test]
fn a_timer_fires_while_the_worker_that_set_it_is_busy() {
    with_pool(1, |pool| {
        let task = pool.spawn(async {
            let timer = skua::spawn(sleep(Duration::from_millis(5)));
            skua::yield_now().await;
            skua::spawn_job(move || until(|| timer.is_finished())).await
        });
        task.wait().unwrap().unwrap();
    });
}

#[test]
fn the_timer_of_a_caller_fires_while_every_worker_is_busy() {
    with_pool(1, |pool| {
        let _held = hold(pool, 1);
        pool.block_on(sleep(Duration::from_millis(5)));
    });
}

/// tokio 4730
#[test]
fn a_ticker_keeps_ticking_while_a_task_that_woke_from_a_sleep_computes() {
    watched(|| {
        for pool in [pool_of(4), without_standby(4)] {
            let ticks = Count::new();
            pool.spawn(async move {
                let mut ticker = interval(Duration::from_millis(2));
                loop {
                    ticker.tick().await;
                    ticks.bump();
                }
            });
            let computing = pool.spawn(async move {
                for _ in 0..5 {
                    sleep(Duration::from_millis(5)).await;
                    ticks.wait_for(ticks.get() + 3);
                }
            });
            computing.wait().unwrap();
        }
    });
}

#[test]
fn standbys_poll_until_as_many_polls_as_allowed_are_long_too() {
    watched(|| {
        let limits = [
            (workers(1).standby(3), 3),
            (workers(2), 2),
            (workers(2).standby(0), 0),
        ];
        for (builder, limit) in limits {
            let pool = builder.build().unwrap();
            let held = hold(&pool, pool.metrics().workers);
            let (started, release) = (Count::new(), Gate::new());
            let long = long_polls(&pool, limit + 2, started, release);
            started.wait_for(limit);
            linger();
            let at_once = started.get();
            release.open();
            drop(held);
            results(long);
            assert_eq!(at_once, limit);
        }
    });
}

#[test]
fn a_standby_runs_no_closure() {
    with_pool(1, |pool| {
        let held = hold(pool, 1);
        let job = pool.spawn_job(|| ());
        pool.spawn(probe()).wait().unwrap();
        linger();
        assert!(!job.is_finished());
        drop(held);
        job.wait().unwrap();
    });
}

#[test]
fn one_worker_with_no_standby_is_serial() {
    with_serial_pool(|pool| {
        let ended = Count::new();
        let kinds = [Kind::Future, Kind::Job].repeat(2);
        let tasks = kinds.into_iter().map(|kind| {
            kind.spawn(pool.handle(), move || {
                let before = ended.get();
                linger();
                (ended.bump() - before, thread_id())
            })
        });
        let seen = results(tasks);
        assert_eq!(seen, [(1, seen[0].1); 4]);
    });
}

#[test]
fn standbys_stay_asleep_while_the_workers_get_through_short_tasks() {
    with_pool(1, |pool| {
        // A worker that the OS sets aside looks stuck, and rightly gets a standby. So this asks
        // only for one undisturbed stretch, which a standby that always helps would never allow.
        until(|| {
            let (before, stop) = (pool.metrics().standby_polls, Gate::new());
            let tasks = [(); 8].map(|()| pool.spawn(restless(stop)));
            linger();
            stop.open();
            results(tasks);
            pool.metrics().standby_polls == before
        });
    });
}
