//! rayon's iterators over a slice of numbers.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Instant;

use rayon::prelude::*;

use super::fork::timed;
use super::sum_below;
use crate::suite::contenders::Iterators;
use crate::suite::measure::cost_since;

const LARGE: usize = 1_000_000;

static NUMBERS: LazyLock<Vec<usize>> = LazyLock::new(|| (0..LARGE).collect());

/// A thread outside the pool sums a few numbers and then collects them, and enters the pool anew
/// for each. The cost is for the two.
pub fn small<P: Iterators>() -> f64 {
    const SMALL: usize = 1_000;
    const CALLS: usize = 100;

    let numbers = &NUMBERS[..SMALL];
    let start = Instant::now();
    for _ in 0..CALLS {
        let sum: usize = P::enter(|_| doubled::<P>(numbers).sum());
        let all: Vec<usize> = P::enter(|_| doubled::<P>(numbers).collect());
        assert_eq!((sum, black_box(all).len()), (2 * sum_below(SMALL), SMALL));
    }
    cost_since(start, CALLS)
}

/// One sum of many numbers.
pub fn large_sum<P: Iterators>() -> f64 {
    let numbers = &*NUMBERS;
    let (sum, cost): (usize, f64) = timed::<P, _>(|_| doubled::<P>(numbers).sum());
    assert_eq!(sum, 2 * sum_below(LARGE));
    cost
}

/// One collect of many numbers, whose count is known beforehand.
pub fn large_collect<P: Iterators>() -> f64 {
    let numbers = &*NUMBERS;
    let (all, cost): (Vec<usize>, f64) = timed::<P, _>(|_| doubled::<P>(numbers).collect());
    assert!(all.into_iter().eq((0..2 * LARGE).step_by(2)));
    cost
}

/// One collect of a third of those numbers, whose count is not.
pub fn large_filter<P: Iterators>() -> f64 {
    let numbers = &*NUMBERS;
    let (kept, cost): (Vec<usize>, f64) =
        timed::<P, _>(|_| doubled::<P>(numbers).filter(|n| n % 3 == 0).collect());
    assert!(kept.into_iter().eq((0..2 * LARGE).step_by(6)));
    cost
}

fn doubled<P: Iterators>(numbers: &[usize]) -> impl ParallelIterator<Item = usize> {
    P::adopt(black_box(numbers).par_iter()).map(|number| 2 * number)
}
