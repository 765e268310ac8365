//! Futures on `E` beside CPU work on `J`. For skua the two are one pool.

use std::thread;
use std::time::{Duration, Instant};

use futures::StreamExt;
use futures::channel::mpsc;

use super::cpu::burn;
use super::crowd;
use super::load::Load;
use crate::suite::contenders::{Executor, Jobs};
use crate::suite::measure::{TAIL_SAMPLES, nanos, p99};

/// Many tasks each await empty jobs, one at a time. The cost is for one job.
pub fn offload<E: Executor, J: Jobs>() -> f64 {
    const TASKS: usize = 32;

    offload_from::<E, J>(TASKS)
}

/// One task does the same, so nothing hides the hand-over to the job and back.
pub fn offload_serial<E: Executor, J: Jobs>() -> f64 {
    offload_from::<E, J>(1)
}

fn offload_from<E: Executor, J: Jobs>(tasks: usize) -> f64 {
    const JOBS: usize = 500;

    crowd::<E, _>(tasks, JOBS, || async {
        let mut count = 0;
        for _ in 0..JOBS {
            count = J::offload(move || count + 1).await;
        }
        count
    })
}

/// One task awaits short jobs, one at a time. The cost is for one job, with its work.
pub fn offload_short<E: Executor, J: Jobs>() -> f64 {
    const JOBS: usize = 200;
    const JOB_MICROS: u64 = 20;

    crowd::<E, _>(1, JOBS, || async {
        let mut count = 0;
        for _ in 0..JOBS {
            let job = move || {
                burn(JOB_MICROS);
                count + 1
            };
            count = J::offload(job).await;
        }
        count
    })
}

/// Tasks compute in their own polls, as a TLS handshake does. The cost is for one poll.
#[cfg(all(feature = "http", target_os = "linux"))]
pub fn heavy_tasks<E: Executor>() -> f64 {
    const TASKS: usize = 16;
    const POLLS: usize = 10;
    const POLL_MICROS: u64 = 100;

    crowd::<E, _>(TASKS, POLLS, || async {
        let mut polls = 0;
        while polls < POLLS {
            burn(POLL_MICROS);
            E::yield_between_work().await;
            polls += 1;
        }
        polls
    })
}

/// A few clients make requests that are parsed in a future, computed in a job that forks, and
/// answered in the future. The cost is for one request.
pub fn service<E: Executor, J: Jobs>() -> f64 {
    const CLIENTS: usize = 4;
    const REQUESTS: usize = 250;
    const FUTURE_MICROS: u64 = 2;
    const HALF_MICROS: u64 = 5;

    crowd::<E, _>(CLIENTS, REQUESTS, || async {
        let mut served = 0;
        for _ in 0..REQUESTS {
            burn(FUTURE_MICROS);
            let job = move || {
                J::enter(|cx| J::join(cx, |_| burn(HALF_MICROS), |_| burn(HALF_MICROS)));
                served + 1
            };
            served = J::offload(job).await;
            burn(FUTURE_MICROS);
        }
        served
    })
}

/// The 99th percentile of the time from a wake to its poll, with the cores full of joins.
pub fn wake_p99_fork<E: Executor, J: Jobs>() -> f64 {
    Load::Joins.during::<J, _>(wake_p99::<E>).0
}

/// The same, with the cores full of long closures.
pub fn wake_p99_opaque<E: Executor, J: Jobs>() -> f64 {
    Load::Opaque.during::<J, _>(wake_p99::<E>).0
}

/// The other side of [`wake_p99_fork`]: the wall time for one unit of its CPU work.
pub fn work_kept<E: Executor, J: Jobs>() -> f64 {
    Load::Joins.during::<J, _>(wake_p99::<E>).1
}

/// This thread sends the time to a task at intervals. It never waits for an answer, so a long stall
/// is charged to every wake that falls within it.
fn wake_p99<E: Executor>() -> f64 {
    const INTERVAL: Duration = Duration::from_micros(500);
    /// Covers the start of the load, and of any thread that starts on demand.
    const WARM_UP_WAKES: usize = 40;
    /// Stalls come in bursts, and a shorter run often meets too few to reach the percentile.
    const WAKES: usize = TAIL_SAMPLES;

    let (sender, stamps) = mpsc::unbounded::<Instant>();
    let delays = stamps.map(|sent| nanos(sent.elapsed())).skip(WARM_UP_WAKES);
    let listener = E::spawn(delays.collect::<Vec<f64>>());
    for _ in 0..WARM_UP_WAKES + WAKES {
        thread::sleep(INTERVAL);
        sender
            .unbounded_send(Instant::now())
            .expect("the task is listening");
    }
    drop(sender);

    let delays = E::block_on(listener);
    assert_eq!(delays.len(), WAKES);
    p99(delays)
}
