//! Timers: how late they fire, and what one costs that never does.

use std::pin::pin;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures_lite::future;

use super::crowd;
use super::load::Load;
use crate::suite::contenders::{Jobs, Timers};
use crate::suite::measure::{TAIL_SAMPLES, median, nanos, p99};

/// A limit that no run reaches.
const FAR: Duration = Duration::from_secs(60);

/// The median lateness of a short sleep in an idle pool.
pub fn late_p50_idle<E: Timers>() -> f64 {
    const SLEEPS: usize = 100;

    median(lateness::<E>(SLEEPS))
}

/// The 99th percentile of that lateness, while a future for each worker awaits one forking job
/// after another.
pub fn late_p99_busy<E: Timers, J: Jobs>() -> f64 {
    p99(Load::Joins.awaited_during::<E, J, _>(|| lateness::<E>(TAIL_SAMPLES)))
}

fn lateness<E: Timers>(sleeps: usize) -> Vec<f64> {
    const NAP: Duration = Duration::from_micros(700);
    /// Covers the start of the load, and of any thread that starts on demand.
    const WARM_UP_SLEEPS: usize = 10;

    E::run(async move {
        let mut samples = Vec::with_capacity(WARM_UP_SLEEPS + sleeps);
        for _ in 0..WARM_UP_SLEEPS + sleeps {
            samples.push(sleep_late::<E>(NAP).await);
        }
        samples.split_off(WARM_UP_SLEEPS)
    })
}

/// Sleeps for `duration`, and returns how much longer that took.
pub(super) async fn sleep_late<E: Timers>(duration: Duration) -> f64 {
    let start = Instant::now();
    E::sleep(duration).await;
    let late = start.elapsed().checked_sub(duration);
    nanos(late.expect("the timer fired early"))
}

/// Many tasks put a far timeout around a yield, which makes the timer arm before it is cancelled.
/// The cost is for one timeout, with its yield.
pub fn timeout<E: Timers>() -> f64 {
    const TASKS: usize = 32;
    const TIMEOUTS: usize = 1_000;

    crowd::<E, _>(TASKS, TIMEOUTS, || async {
        let mut in_time = 0;
        for _ in 0..TIMEOUTS {
            in_time += usize::from(E::timeout(FAR, E::yield_now()).await.is_some());
        }
        in_time
    })
}

/// Many tasks each keep an idle timer, and push it back at every message, as connections do. A
/// yield stands for the wait for a message. The cost is for one message.
pub fn reset<E: Timers>() -> f64 {
    const TASKS: usize = 10_000;
    const MESSAGES: usize = 30;

    crowd::<E, _>(TASKS, MESSAGES, || async {
        let mut idle = pin!(E::sleep(FAR));
        let mut in_time = 0;
        for _ in 0..MESSAGES {
            let message = E::yield_now().map(|()| 1);
            in_time += future::or(message, idle.as_mut().map(|_| 0)).await;
            E::reset(idle.as_mut(), Instant::now() + FAR);
        }
        in_time
    })
}
