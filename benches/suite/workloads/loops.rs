//! Scopes and parallel loops. Every cost is for one whole scope or loop.

use std::hint::black_box;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::cpu::{burn, burn_nanos};
use super::fork::timed;
use crate::suite::contenders::Loops;
use crate::suite::measure::cost_since;

const ITEMS: usize = 65_000;

/// One scope with a job for every item, each of which does a single addition.
pub fn single_jobs<P: Loops>() -> f64 {
    let mut runs: Vec<usize> = (0..ITEMS).collect();
    let ((), cost) = timed::<P, _>(|_| P::scope(runs.iter_mut().map(|runs| move || *runs += 1)));
    assert!(runs.into_iter().eq(1..=ITEMS));
    cost
}

/// One scope after another, of jobs that are each worth about as much as a steal.
pub fn tiny_scoped_jobs<P: Loops>() -> f64 {
    const SCOPES: usize = 20;
    const JOBS: usize = 200;
    const JOB_NANOS: u64 = 700;

    let mut runs = [0; JOBS];
    let ((), cost) = timed::<P, _>(|_| {
        for _ in 0..SCOPES {
            P::scope(runs.iter_mut().map(|runs| {
                move || {
                    burn_nanos(JOB_NANOS);
                    *runs += 1;
                }
            }));
        }
    });
    assert_eq!(runs, [SCOPES; JOBS]);
    cost / SCOPES as f64
}

/// The 25th Fibonacci number, with a scope in every call: one term is a job, and the body computes
/// the other. The cost is for all the scopes.
pub fn scope_tree<P: Loops>() -> f64 {
    fn fibonacci<P: Loops>(n: u64) -> u64 {
        if n < 2 {
            return n;
        }
        let (mut a, mut b) = (0, 0);
        P::scope_with(|| a = fibonacci::<P>(n - 1), || b = fibonacci::<P>(n - 2));
        a + b
    }

    let (number, cost) = timed::<P, _>(|_| fibonacci::<P>(black_box(25)));
    assert_eq!(number, 75_025);
    cost
}

/// Updates floats in place, so cheaply that the loop must vectorise and split coarsely.
pub fn parallel_for<P: Loops>() -> f64 {
    /// One pass is too short to time.
    const PASSES: u16 = 100;

    let mut floats = vec![1.0_f32; ITEMS];
    let ((), cost) = timed::<P, _>(|_| {
        for _ in 0..PASSES {
            P::for_each_mut(&mut floats, |float| *float += 1.0);
        }
    });
    assert!(floats.iter().all(|&float| float == f32::from(1 + PASSES)));
    cost / f64::from(PASSES)
}

/// A loop whose work is all in its first few items, so that it must split finely. A caller who knew
/// that could tell rayon with `with_max_len`; the row is about one who does not.
pub fn uneven_for<P: Loops>() -> f64 {
    uneven::<P>(4_096, |item| item < 16, 500)
}

/// A loop whose work is all in its last few items, which it meets after many cheap ones.
pub fn slow_tail<P: Loops>() -> f64 {
    uneven::<P>(2_000, |item| item >= 1_960, 10_000)
}

/// A loop over `0..len`, in which an item that `is_slow` takes `micros`.
pub fn uneven<P: Loops>(len: usize, is_slow: impl Fn(usize) -> bool + Sync, micros: u64) -> f64 {
    let mut items: Vec<usize> = (0..len).collect();
    let ((), cost) = timed::<P, _>(|_| {
        P::for_each_mut(&mut items, |item| {
            if is_slow(*item) {
                burn(micros);
            }
            *item += 1;
        });
    });
    assert!(items.into_iter().eq(1..=len));
    cost
}

/// Every item of a loop spawns a job, which does a single addition, into a scope around the loop.
pub fn spawn_from_loop<P: Loops>() -> f64 {
    const JOBS: usize = 10_000;

    let runs: Vec<AtomicUsize> = (0..JOBS).map(AtomicUsize::new).collect();
    let ((), cost) = timed::<P, _>(|_| {
        P::spawn_from_loop(JOBS, |n| {
            runs[n].fetch_add(1, Relaxed);
        });
    });
    assert!(runs.into_iter().map(AtomicUsize::into_inner).eq(1..=JOBS));
    cost
}

/// A thread outside the pool sleeps before each job that it spawns into a scope, as if it read the
/// job's input. The jobs come faster than one worker can run them.
pub fn sleepy_scope<P: Loops>() -> f64 {
    const JOBS: usize = 100;
    const JOB_MICROS: u64 = 3_000;
    const PAUSE: Duration = Duration::from_millis(2);

    let mut runs: Vec<usize> = (0..JOBS).collect();
    let start = Instant::now();
    P::scope_in_place(runs.iter_mut().map(|runs| {
        thread::sleep(PAUSE);
        move || {
            burn(JOB_MICROS);
            *runs += 1;
        }
    }));
    let cost = cost_since(start, 1);
    assert!(runs.into_iter().eq(1..=JOBS));
    cost
}
