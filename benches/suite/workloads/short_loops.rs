//! Parallel loops that are short, nested or both, so that the cost of starting one counts.

use std::array;
use std::hint::black_box;

use super::fork::timed;
use super::sum_below;
use crate::suite::contenders::IndexedLoops;

/// The sum of a ten-way tree, with a reduction in each node. The cost is for the whole tree.
pub fn nested_tiny<P: IndexedLoops>() -> f64 {
    const FAN_OUT: usize = 10;
    const LEAVES: usize = 1_000_000;

    fn subtree<P: IndexedLoops>(first: usize, leaves: usize) -> u64 {
        if leaves == 1 {
            return first as u64;
        }
        let share = leaves / FAN_OUT;
        let child = |n| subtree::<P>(first + n * share, share);
        P::reduce(0..FAN_OUT, || 0, child, |a, b| a + b)
    }

    let (sum, cost) = timed::<P, _>(|_| subtree::<P>(0, black_box(LEAVES)));
    assert_eq!(sum, (0..LEAVES as u64).sum::<u64>());
    cost
}

/// Each of many bodies adds up six floats over all the others, as in a step of an n-body
/// simulation. The cost is for the whole step.
pub fn nested_sums<P: IndexedLoops>() -> f64 {
    const BODIES: usize = 1_000;

    type Sums = [f64; 6];

    // Whole numbers, so that the sums are exact in any order.
    let places: Vec<[f64; 3]> = (0..BODIES)
        .map(|n| [n, n % 7, n % 13].map(|x| x as f64))
        .collect();
    let pull = |on: usize, from: usize| -> Sums {
        let [x, y, z] = array::from_fn(|axis| places[from][axis] - places[on][axis]);
        [x, y, z, x * x, y * y, z * z]
    };
    let add = |a: Sums, b: Sums| -> Sums { array::from_fn(|n| a[n] + b[n]) };

    let mut sums = vec![Sums::default(); BODIES];
    let ((), cost) = timed::<P, _>(|_| {
        P::for_each_indexed(&mut sums, |on, sums| {
            *sums = P::reduce(0..BODIES, Sums::default, |from| pull(on, from), add);
        });
    });
    for (on, sums) in sums.iter().enumerate() {
        assert_eq!(sums[0], sum_below(BODIES) as f64 - (on * BODIES) as f64);
    }
    cost
}

/// Adds a multiple of one row of floats to another, again and again. The closure captures the row
/// and the factor, and is fast only if the compiler sees that its writes cannot change them. The
/// cost is for one loop.
pub fn vectorised<P: IndexedLoops>() -> f64 {
    const LEN: usize = 16_384;
    const PASSES: u16 = 100;

    let other: Vec<f32> = (0..LEN).map(|n| (n % 16) as f32).collect();
    let mut target = vec![0.0_f32; LEN];
    let ((), cost) = timed::<P, _>(|_| {
        for _ in 0..PASSES {
            let k = black_box(2.0);
            P::for_each_indexed(&mut target, |i, t| *t += k * other[i]);
        }
    });
    let expected = other.iter().map(|float| float * f32::from(2 * PASSES));
    assert!(target.into_iter().eq(expected));
    cost / f64::from(PASSES)
}
