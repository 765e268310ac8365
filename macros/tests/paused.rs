//! `start_paused = true`, as a user tests a retry loop with it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;
use std::{panic, process, thread};

use skua::time::{now, sleep, timeout};

use support::child::isolated;
use support::{Gate, linger, on_drop, watched};

const MINUTE: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_secs(86_400);

/// Runs `attempt` as a job until it succeeds, and doubles the pause after each failure.
async fn retry(attempt: impl Fn() -> Option<u32> + Clone + Send + 'static) -> u32 {
    let mut pause = MINUTE;
    loop {
        let job = timeout(Duration::from_millis(1), skua::spawn_job(attempt.clone()));
        match job.await.expect("a job holds the clock still").unwrap() {
            Some(answer) => return answer,
            None => sleep(pause).await,
        }
        pause *= 2;
    }
}

async fn eleven_failures_take_more_than_a_day() {
    let attempts = Arc::new(AtomicU32::new(0));
    let attempt = move || {
        linger();
        Some(attempts.fetch_add(1, Relaxed)).filter(|&failures| failures == 11)
    };
    let (start, tokios_start) = (now(), tokio::time::Instant::now());
    let task = skua::spawn(retry(attempt));
    tokio::time::sleep(DAY).await;
    assert!(!task.is_finished());
    assert_eq!(task.await.unwrap(), 11);
    // tokio's clock moves in whole milliseconds, so each sleep may be rounded up.
    assert_eq!((now() - start).as_secs(), 60 * 2047);
    assert_eq!(tokios_start.elapsed(), now() - start);
}

/// A watchdog for a test that must stay on its own thread. It lasts until the result is dropped.
fn watch() -> impl Sized {
    let ended = Gate::new();
    let wait = move || watched(move || ended.wait());
    thread::spawn(move || panic::catch_unwind(wait).map_err(|_| process::exit(1)));
    on_drop(move || ended.open())
}

#[skua::test(start_paused = true)]
async fn a_retry_loop_backs_off_for_a_day() {
    let _watchdog = watch();
    eleven_failures_take_more_than_a_day().await;
}

#[test]
fn main_can_be_paused_too() {
    #[skua::main(flavor = "current_thread", start_paused = true, workers = 3)]
    async fn main() {
        eleven_failures_take_more_than_a_day().await;
    }
    // The first call has the global pool, and the second a pool of its own.
    isolated(|| (0..2).for_each(|_| main()));
}
