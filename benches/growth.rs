//! How skua's costs grow with the amount of work and with the number of workers.
//!
//! ```text
//! cargo bench -p skua-benches --bench growth            everything; needs about 3 GiB
//! cargo bench -p skua-benches --bench growth size       the cost of a task and of a timer, among 10⁴ to 10⁷
//! cargo bench -p skua-benches --bench growth workers    steals and wakes for each task, from 1 to 64 workers
//! ```
//!
//! Steals and wakes are where workers contend. Unlike times, their counts still mean something with
//! more workers than cores.

#[allow(dead_code, reason = "only skua's spawn workloads are run")]
mod suite;

use std::iter;
use std::pin::Pin;
use std::time::{Duration, Instant};

use futures_lite::future::poll_once;
use skua::Pool;
use skua::time::{Sleep, sleep_until};

use suite::contenders::{Executor, Skua};
use suite::measure::{cost_since, median, nanos};
use suite::row::{Entry, Workload};
use suite::workloads::spawn;
use suite::{catalog, markdown, settings};

const SIZES: [usize; 4] = [10_000, 100_000, 1_000_000, 10_000_000];
const WORKERS: [usize; 4] = [1, 2, 8, 64];

/// Small sizes are run again until this many have been measured. Large ones average out alone.
const ENOUGH: usize = 300_000;

/// Beyond the end of any run.
const FAR: Duration = Duration::from_secs(3_600);

/// Fixed, so that every run arms its timers in the same order.
const SEED: u64 = 1;

fn main() {
    if !settings::benchmarking() {
        return;
    }
    let filters = settings::arguments();
    if settings::selects(&filters, "size") {
        by_size();
    }
    if settings::selects(&filters, "workers") {
        by_workers();
    }
}

fn by_size() {
    println!(
        "The cost of one among many. Workers: {}.\n",
        settings::workers()
    );
    markdown::header(&[
        "Count",
        "Task, spawned and awaited",
        "Timer, cancelled",
        "Timer, fired",
    ]);
    for size in SIZES {
        let typical =
            |run: &dyn Fn() -> f64| median((0..ENOUGH.div_ceil(size)).map(|_| run()).collect());
        let task = typical(&|| spawn::local_of::<Skua>(size));
        let cancelled = typical(&|| Skua::run(cancel_timers(size)));
        // Twice what it takes to arm and cancel them all is ample time to arm them all.
        let delay = Duration::from_nanos((2.0 * cancelled) as u64 * size as u64);
        let fired = typical(&|| Skua::run(fire_timers(size, delay)));
        let [task, cancelled, fired] = [task, cancelled, fired].map(markdown::time);
        markdown::row(&[format!("10^{}", size.ilog10()), task, cancelled, fired]);
    }
    println!();
}

/// The cost of arming a timer and dropping it, with all of them armed in between.
async fn cancel_timers(count: usize) -> f64 {
    let mut timers = Timers::new(count);
    let start = Instant::now();
    assert_eq!(timers.arm(start + FAR, FAR).await, count);
    timers.slots.iter_mut().for_each(|slot| slot.set(None));
    cost_since(start, count)
}

/// The cost of arming a timer and seeing it fire. All fall due together after `delay`, and the idle
/// part of that is not counted.
async fn fire_timers(count: usize, delay: Duration) -> f64 {
    let mut timers = Timers::new(count);
    let start = Instant::now();
    let due = start + delay;
    timers.arm(due, Duration::from_nanos(count as u64)).await;
    let idle = due.saturating_duration_since(Instant::now());
    for slot in &mut timers.slots {
        if let Some(sleep) = slot.as_mut().as_pin_mut() {
            sleep.await;
        }
        slot.set(None);
    }
    nanos(start.elapsed() - idle) / count as f64
}

/// Room for timers, allocated before the clock starts.
struct Timers {
    slots: Vec<Pin<Box<Option<Sleep>>>>,
}

impl Timers {
    fn new(count: usize) -> Self {
        Self {
            slots: iter::repeat_with(|| Box::pin(None)).take(count).collect(),
        }
    }

    /// Gives each slot a random deadline within `spread` after `first`, and polls it once. Returns
    /// how many are left waiting; the slots of the others are empty.
    async fn arm(&mut self, first: Instant, spread: Duration) -> usize {
        let mut random = fastrand::Rng::with_seed(SEED);
        let spread = spread.as_nanos() as u64;
        let mut waiting = 0;
        for slot in &mut self.slots {
            slot.set(Some(sleep_until(
                first + Duration::from_nanos(random.u64(..spread)),
            )));
            match poll_once(slot.as_mut().as_pin_mut().expect("just set")).await {
                Some(()) => slot.set(None),
                None => waiting += 1,
            }
        }
        waiting
    }
}

fn by_workers() {
    println!("Steals and wakes for each task.\n");
    markdown::header(&["Workload", "Workers", "Steals", "Wakes"]);
    for row in catalog::spawns() {
        let skua = row
            .entries
            .iter()
            .find(|entry| entry.contender == Entry::SKUA);
        let workload = skua.expect("skua is in every row").workload;
        for workers in WORKERS {
            let [steals, wakes] = steals_and_wakes(workload, workers).map(|n| format!("{n:.6}"));
            markdown::row(&[row.name.to_owned(), workers.to_string(), steals, wakes]);
        }
    }
    println!();
}

fn steals_and_wakes(workload: Workload, workers: usize) -> [f64; 2] {
    let pool = Pool::builder()
        .workers(workers)
        .build()
        .expect("skua failed to start");
    let run = |runs: usize| {
        for _ in 0..runs {
            pool.install(workload);
        }
        pool.wait_idle();
        pool.metrics()
    };
    let before = run(1);
    let after = run(settings::rounds());
    let tasks = (after.spawned - before.spawned) as f64;
    [after.steals - before.steals, after.wakes - before.wakes].map(|count| count as f64 / tasks)
}
