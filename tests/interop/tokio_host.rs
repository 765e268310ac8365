//! The other way round: an application that runs on tokio, and awaits skua's jobs and timers.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use futures::future;
use skua::{par, time};
use tokio::runtime;

use support::{hold, pool_of, watched};

const PERIOD: Duration = Duration::from_millis(2);

/// Runs a future from `make` as a task of each kind of tokio runtime. Neither has a timer
/// driver, so every timer that fires is skua's.
fn on_tokio<F: Future<Output = ()> + Send + 'static>(make: fn() -> F) {
    watched(move || {
        let current_thread = runtime::Builder::new_current_thread();
        for mut builder in [current_thread, runtime::Builder::new_multi_thread()] {
            let runtime = builder.build().unwrap();
            runtime.block_on(runtime.spawn(make())).unwrap();
        }
    });
}

#[test]
fn a_task_awaits_a_parallel_job_on_the_global_pool() {
    on_tokio(|| async {
        let sum = skua::spawn_job(|| par::reduce(0..1_000, || 0, |n| n, |a, b| a + b));
        assert_eq!(sum.await.unwrap(), 499_500);
    });
}

#[test]
fn awaiting_a_job_leaves_tokios_thread_to_other_tasks() {
    on_tokio(|| async {
        let pool = pool_of(1);
        let (sender, receiver) = mpsc::channel();
        let job = pool.spawn_job(move || receiver.recv());
        tokio::spawn(async move { sender.send(7) });
        assert_eq!(job.await.unwrap(), Ok(7));
    });
}

#[test]
fn a_jobs_panic_arrives_as_an_error() {
    on_tokio(|| async {
        let error = skua::spawn_job(|| panic!("out of fish")).await.unwrap_err();
        assert_eq!(error.into_panic().downcast_ref(), Some(&"out of fish"));
    });
}

#[test]
fn aborting_a_tokio_task_cancels_the_queued_job_that_it_owns() {
    on_tokio(|| async {
        let pool = pool_of(1);
        let held = hold(&pool, 1);
        let (ran, has_run) = tokio::sync::oneshot::channel();
        let owner = tokio::spawn(pool.spawn_job(|| ran.send(())).abort_on_drop());
        owner.abort();
        assert!(owner.await.unwrap_err().is_cancelled());
        drop(held);
        assert!(has_run.await.is_err());
    });
}

#[test]
fn sleep_and_timeout_fire_with_no_pool() {
    on_tokio(|| async {
        let start = Instant::now();
        time::sleep(PERIOD).await;
        assert!(
            time::timeout(PERIOD, future::pending::<()>())
                .await
                .is_err()
        );
        assert!(start.elapsed() >= 2 * PERIOD);
    });
}

#[test]
fn an_interval_ticks_with_no_pool() {
    on_tokio(|| async {
        let mut ticks = time::interval(PERIOD);
        let first = ticks.tick().await;
        let second = ticks.tick().await;
        assert!(first + PERIOD <= second && second <= Instant::now());
    });
}
