//! Parallel loops that are short, nested or both, so that the cost of starting one counts.

use std::hint::black_box;
use std::ops::Add;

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

    #[derive(Clone, Copy, Default)]
    struct Vector(f64, f64, f64);

    impl Add for Vector {
        type Output = Self;

        fn add(self, other: Self) -> Self {
            Self(self.0 + other.0, self.1 + other.1, self.2 + other.2)
        }
    }

    // Whole numbers, so that the sums are exact in any order.
    let place = |n: usize| Vector(n as f64, (n % 7) as f64, (n % 13) as f64);
    let places: Vec<Vector> = (0..BODIES).map(place).collect();

    let mut sums = vec![<(Vector, Vector)>::default(); BODIES];
    let ((), cost) = timed::<P, _>(|_| {
        P::for_each_indexed(&mut sums, |body, sums| {
            let (here, places) = (places[body], places.as_slice());
            let pull = move |other: usize| {
                let there = places[other];
                let (x, y, z) = (there.0 - here.0, there.1 - here.1, there.2 - here.2);
                (Vector(x, y, z), Vector(x * x, y * y, z * z))
            };
            *sums = P::reduce(0..BODIES, Default::default, pull, |a, b| {
                (a.0 + b.0, a.1 + b.1)
            });
        });
    });
    for (body, (offsets, _)) in sums.iter().enumerate() {
        assert_eq!(offsets.0, sum_below(BODIES) as f64 - (body * BODIES) as f64);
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
            let (k, other) = black_box((2.0, other.as_slice()));
            P::for_each_indexed(&mut target, move |i, t| *t += k * other[i]);
        }
    });
    let expected = other.iter().map(|float| float * f32::from(2 * PASSES));
    assert!(target.into_iter().eq(expected));
    cost / f64::from(PASSES)
}
