//! Recursive joins. Every cost is for one whole computation.

use std::hint::black_box;
use std::ops::Range;
use std::sync::LazyLock;
use std::time::Instant;

use futures::future::join_all;

use super::cpu::burn;
use super::sum_below;
use crate::suite::contenders::{ForkJoin, Jobs};
use crate::suite::measure::{cost_since, percentile};
use crate::suite::settings;

/// Times `region` from the inside, so that rayon is not charged for the trip into its pool, nor
/// chili for making a scope. [`small_region`] is the row that counts those.
pub(super) fn timed<P: ForkJoin, T: Send>(
    region: impl FnOnce(&mut P::Context<'_>) -> T + Send,
) -> (T, f64) {
    P::enter(|cx| {
        let start = Instant::now();
        let result = black_box(region(cx));
        (result, cost_since(start, 1))
    })
}

/// The 32nd Fibonacci number, with a join in every call.
pub fn fib<P: ForkJoin>() -> f64 {
    let (number, cost) = timed::<P, _>(|cx| fibonacci::<P>(cx, black_box(32)));
    assert_eq!(number, 2_178_309);
    cost
}

fn fibonacci<P: ForkJoin>(cx: &mut P::Context<'_>, n: u32) -> u64 {
    if n < 2 {
        return n.into();
    }
    let (a, b) = P::join(
        cx,
        move |cx| fibonacci::<P>(cx, n - 1),
        move |cx| fibonacci::<P>(cx, n - 2),
    );
    a + b
}

/// A thread outside the pool computes a small Fibonacci number several times, just after every
/// worker has ended a job. The cost is for one call, in the series at the 90th percentile.
pub fn after_busy<P: Jobs>() -> f64 {
    const SERIES: usize = 40;
    const CALLS: usize = 10;
    const BUSY_MICROS: u64 = 2_000;

    let series = |_| {
        let jobs = (0..settings::workers()).map(|_| P::offload(|| burn(BUSY_MICROS)));
        futures_lite::future::block_on(join_all(jobs));
        let start = Instant::now();
        for _ in 0..CALLS {
            assert_eq!(P::enter(|cx| fibonacci::<P>(cx, black_box(24))), 46_368);
        }
        cost_since(start, CALLS)
    };
    percentile((0..SERIES).map(series).collect(), 90)
}

/// The sum of a lopsided tree of boxes, with a join at every node.
pub fn tree<P: ForkJoin>() -> f64 {
    const NODES: usize = 200_000;
    static TREE: LazyLock<Tree> = LazyLock::new(|| Tree::grow(0..NODES));

    let tree = &*TREE;
    let (sum, cost) = timed::<P, _>(|cx| tree.sum::<P>(cx));
    assert_eq!(sum, sum_below(NODES));
    cost
}

struct Tree(Option<Box<(usize, Tree, Tree)>>);

impl Tree {
    /// Every node has three times as many nodes on its left as on its right.
    fn grow(values: Range<usize>) -> Self {
        Self((!values.is_empty()).then(|| {
            let root = values.start + values.len() * 3 / 4;
            Box::new((
                root,
                Self::grow(values.start..root),
                Self::grow(root + 1..values.end),
            ))
        }))
    }

    fn sum<P: ForkJoin>(&self, cx: &mut P::Context<'_>) -> usize {
        let Some((value, left, right)) = self.0.as_deref() else {
            return 0;
        };
        let (left, right) = P::join(cx, |cx| left.sum::<P>(cx), |cx| right.sum::<P>(cx));
        value + left + right
    }
}

/// Counts the solutions of the 12 queens puzzle, with a join for each square that is tried.
pub fn queens<P: ForkJoin>() -> f64 {
    let (count, cost) = timed::<P, _>(|cx| black_box(Board::default()).solutions::<P>(cx));
    assert_eq!(count, 14_200);
    cost
}

/// The squares of the next rank that are attacked from each direction, as bit sets.
#[derive(Clone, Copy, Default)]
struct Board {
    files: u32,
    rising: u32,
    falling: u32,
}

impl Board {
    const RANK: u32 = (1 << 12) - 1;

    fn solutions<P: ForkJoin>(self, cx: &mut P::Context<'_>) -> u64 {
        if self.files == Self::RANK {
            return 1;
        }
        self.try_each::<P>(cx, Self::RANK & !(self.files | self.rising | self.falling))
    }

    fn try_each<P: ForkJoin>(self, cx: &mut P::Context<'_>, candidates: u32) -> u64 {
        if candidates == 0 {
            return 0;
        }
        let square = 1 << candidates.trailing_zeros();
        let (with, without) = P::join(
            cx,
            move |cx| self.place(square).solutions::<P>(cx),
            move |cx| self.try_each::<P>(cx, candidates ^ square),
        );
        with + without
    }

    fn place(self, square: u32) -> Self {
        Self {
            files: self.files | square,
            rising: (self.rising | square) << 1,
            falling: (self.falling | square) >> 1,
        }
    }
}

/// Quicksort of a million shuffled numbers.
pub fn sort<P: ForkJoin>() -> f64 {
    const LEN: u32 = 1_000_000;
    /// The longest slice that is sorted without a join.
    const CUTOFF: usize = 512;
    /// Fixed, so that every process meets the same pivots.
    const SEED: u64 = 1;
    static SHUFFLED: LazyLock<Vec<u32>> = LazyLock::new(|| {
        let mut numbers: Vec<u32> = (0..LEN).collect();
        fastrand::Rng::with_seed(SEED).shuffle(&mut numbers);
        numbers
    });

    fn quicksort<P: ForkJoin>(cx: &mut P::Context<'_>, numbers: &mut [u32]) {
        if numbers.len() <= CUTOFF {
            return numbers.sort_unstable();
        }
        let (low, high) = partition(numbers);
        P::join(
            cx,
            |cx| quicksort::<P>(cx, low),
            |cx| quicksort::<P>(cx, high),
        );
    }

    let mut numbers = SHUFFLED.clone();
    let ((), cost) = timed::<P, _>(|cx| quicksort::<P>(cx, &mut numbers));
    assert!(numbers.into_iter().eq(0..LEN));
    cost
}

/// Puts the last number in its place, and returns what is before and after it. It is never inlined,
/// so that all contenders run the same machine code.
#[inline(never)]
fn partition(numbers: &mut [u32]) -> (&mut [u32], &mut [u32]) {
    let last = numbers.len() - 1;
    let pivot = numbers[last];
    let mut boundary = 0;
    for index in 0..last {
        let is_low = numbers[index] < pivot;
        numbers.swap(boundary, index);
        boundary += usize::from(is_low);
    }
    numbers.swap(boundary, last);
    let (low, rest) = numbers.split_at_mut(boundary);
    (low, &mut rest[1..])
}

/// One join of two long closures, which takes twice as long if they do not run side by side.
pub fn two_leaves<P: ForkJoin>() -> f64 {
    const LEAF_MICROS: u64 = 7_000;

    let leaf = |name: char| {
        burn(LEAF_MICROS);
        name
    };
    let (names, cost) = timed::<P, _>(|cx| P::join(cx, |_| leaf('a'), |_| leaf('b')));
    assert_eq!(names, ('a', 'b'));
    cost
}

/// A tree of joins whose leaves are empty, but for a few neighbours. They are the first leaves of each
/// quarter of the tree in turn, and the cost is the mean of the four.
pub fn heavy_corner<P: ForkJoin>() -> f64 {
    const LEAVES: usize = 1_024;
    const HEAVY: usize = 8;
    const HEAVY_MICROS: u64 = 70;

    fn visit<P: ForkJoin>(
        cx: &mut P::Context<'_>,
        leaves: Range<usize>,
        heavy: &Range<usize>,
    ) -> usize {
        if leaves.len() == 1 {
            if heavy.contains(&leaves.start) {
                burn(HEAVY_MICROS);
            }
            return leaves.start;
        }
        let middle = leaves.start + leaves.len() / 2;
        let (low, high) = P::join(
            cx,
            move |cx| visit::<P>(cx, leaves.start..middle, heavy),
            move |cx| visit::<P>(cx, middle..leaves.end, heavy),
        );
        low + high
    }

    let corners = [0, 1, 2, 3]
        .map(|quarter| quarter * LEAVES / 4)
        .map(|first| first..first + HEAVY);
    let ((), cost) = timed::<P, _>(|cx| {
        for heavy in &corners {
            assert_eq!(
                visit::<P>(cx, black_box(0..LEAVES), heavy),
                sum_below(LEAVES)
            );
        }
    });
    cost / corners.len() as f64
}

/// A sum of a thousand joins, called again and again by a thread outside the pool, which enters the
/// pool anew each time as a library function would.
pub fn small_region<P: ForkJoin>() -> f64 {
    const JOINS: usize = 1_000;
    const CALLS: usize = 100;

    fn sum<P: ForkJoin>(cx: &mut P::Context<'_>, numbers: &[usize]) -> usize {
        if let [number] = numbers {
            return *number;
        }
        let (low, high) = numbers.split_at(numbers.len() / 2);
        let (low, high) = P::join(
            cx,
            move |cx| sum::<P>(cx, low),
            move |cx| sum::<P>(cx, high),
        );
        low + high
    }

    let numbers: Vec<usize> = (0..=JOINS).collect();
    let start = Instant::now();
    for _ in 0..CALLS {
        let sum = P::enter(|cx| sum::<P>(cx, black_box(&numbers)));
        assert_eq!(sum, sum_below(numbers.len()));
    }
    cost_since(start, CALLS)
}
