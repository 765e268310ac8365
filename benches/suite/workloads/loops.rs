//! Scopes and parallel loops. Every cost is for one whole scope or loop.

use super::cpu::burn;
use super::fork::timed;
use crate::suite::contenders::Loops;

const ITEMS: usize = 65_000;

/// One scope with a job for every item, each of which does a single addition.
pub fn single_jobs<P: Loops>() -> f64 {
    let mut runs: Vec<usize> = (0..ITEMS).collect();
    let ((), cost) = timed::<P, _>(|_| P::scope(runs.iter_mut().map(|runs| move || *runs += 1)));
    assert!(runs.into_iter().eq(1..=ITEMS));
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
    const UNEVEN_ITEMS: usize = 4_096;
    const SLOW_ITEMS: usize = 16;
    const SLOW_MICROS: u64 = 500;

    let mut items: Vec<usize> = (0..UNEVEN_ITEMS).collect();
    let ((), cost) = timed::<P, _>(|_| {
        P::for_each_mut(&mut items, |item| {
            if *item < SLOW_ITEMS {
                burn(SLOW_MICROS);
            }
            *item += 1;
        });
    });
    assert!(items.into_iter().eq(1..=UNEVEN_ITEMS));
    cost
}
