//! Small programs of the kind that people write, with tasks that are neither empty nor long.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{future, thread};

use futures::channel::mpsc;
use futures::future::BoxFuture;
use futures::{SinkExt, StreamExt};

use super::cpu::burn;
use crate::suite::contenders::{Executor, Jobs, Loops};
use crate::suite::measure::{cost_since, nanos};
use crate::suite::settings;

/// Two futures work on every item, with a short channel between them. The cost is for one item.
pub fn busy_stages<E: Executor>() -> f64 {
    busy_stages_of::<E>(500, 20, 8)
}

/// [`busy_stages`] with any number of items, work for each, and capacity.
pub fn busy_stages_of<E: Executor>(items: usize, micros: u64, capacity: usize) -> f64 {
    E::run(async move {
        let start = Instant::now();
        let (mut output, mut input) = mpsc::channel(capacity);
        E::spawn_detached(async move {
            for item in 0..items {
                burn(micros);
                output.send(item).await.expect("the consumer is listening");
            }
        });
        for item in 0..items {
            assert_eq!(input.next().await, Some(item));
            burn(micros);
        }
        cost_since(start, items)
    })
}

/// A future spawns a job, does as much work itself, and awaits the job. The cost is for all three.
pub fn spawn_then_work<E: Executor, J: Jobs>() -> f64 {
    const STEPS: usize = 30;
    const MICROS: u64 = 300;

    E::run(async {
        let start = Instant::now();
        for step in 0..STEPS {
            let job = J::offload(move || {
                burn(MICROS);
                step
            });
            burn(MICROS);
            assert_eq!(job.await, step);
        }
        cost_since(start, STEPS)
    })
}

/// A future spawns and awaits boxed tasks, which all have one type and come from one line. A dozen
/// await an empty task at once, and the next is like [`spawn_then_work`]. The cost is for the thirteen.
pub fn boxed_tasks<E: Executor, J: Jobs>() -> f64 {
    const CYCLES: usize = 30;
    const QUICK: usize = 12;
    const MICROS: u64 = 280;

    let request = |number: usize| -> BoxFuture<'static, usize> {
        if number % (QUICK + 1) < QUICK {
            return Box::pin(async move { E::spawn(async move { number }).await });
        }
        Box::pin(async move {
            let job = J::offload(move || {
                burn(MICROS);
                number
            });
            burn(MICROS);
            job.await
        })
    };
    E::run(async move {
        let start = Instant::now();
        for number in 0..CYCLES * (QUICK + 1) {
            assert_eq!(E::spawn(request(number)).await, number);
        }
        cost_since(start, CYCLES)
    })
}

/// A thread outside the pool blocks on a future that holds 32 KiB, and returns them. The cost is for
/// one call.
pub fn block_on_large<E: Executor>() -> f64 {
    const CALLS: usize = 1_000;
    const WORDS: usize = 32 * 1024 / size_of::<usize>();

    let start = Instant::now();
    for call in 0..CALLS {
        let mut words = [call; WORDS];
        let words = E::block_on(async move {
            black_box(&mut words)[0] += 1;
            words
        });
        assert_eq!(black_box(&words)[..2], [call + 1, call]);
    }
    cost_since(start, CALLS)
}

/// A thread outside the pool blocks on a future that is ready. The cost is for one call.
pub fn block_on<E: Executor>() -> f64 {
    const CALLS: usize = 100_000;

    let start = Instant::now();
    for call in 0..CALLS {
        assert_eq!(E::block_on(black_box(future::ready(call))), call);
    }
    cost_since(start, CALLS)
}

/// How long an urgent job waits to start, if it arrives early in another job's long loop.
pub fn high_job_wait<P: Jobs + Loops>() -> f64 {
    const ITEMS_PER_WORKER: usize = 200;
    const ITEM_MICROS: u64 = 1_000;
    /// Long enough for every worker to join the loop.
    const HEAD_START: Duration = Duration::from_millis(10);

    // Once the wait is known, the rest of the loop is skipped.
    let served = Arc::new(AtomicBool::new(false));
    let skip = Arc::clone(&served);
    let long_loop = P::offload(move || {
        let mut items = vec![ITEM_MICROS; ITEMS_PER_WORKER * settings::workers()];
        P::for_each_mut(&mut items, |micros| {
            if !skip.load(Relaxed) {
                burn(*micros);
            }
        });
    });
    thread::sleep(HEAD_START);

    let (sender, wait) = std::sync::mpsc::channel();
    let start = Instant::now();
    P::start_urgent(move || {
        sender.send(start.elapsed()).expect("the caller is waiting");
        served.store(true, Relaxed);
    });
    futures_lite::future::block_on(long_loop);
    nanos(wait.recv().expect("the urgent job ran"))
}
