//! The four loops, each written once for both contenders, and how one is timed.

use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::suite::contenders::IndexedLoops;
use crate::suite::measure::cost_since;
use crate::suite::workloads::cpu::burn_nanos;

/// Long enough to wake this pool's workers, and for the other pool's to fall asleep.
const WARM_UP: Duration = Duration::from_millis(2);

#[derive(Clone, Copy)]
pub struct Shape {
    /// The length of a parallel loop whose items each run the loop, if it is nested.
    pub outer_len: Option<usize>,
    pub len: usize,
    /// For how long each item computes, beyond making its result.
    pub nanos: u64,
}

/// The data of one loop, and the loop over them.
pub trait Kind: Send {
    const RESULT_BYTES: usize;

    fn new(len: usize) -> Self;

    /// Runs the loop once. Every word of an item's result is `item` of its index.
    fn call<P: IndexedLoops>(&mut self, item: impl Fn(usize) -> u64 + Copy + Send + Sync);

    /// The sum of one word of each result of the last call.
    fn sum(&self) -> u64;
}

/// Calls the loop for about `span`, checks its results, and returns the cost of one call.
pub fn run<P: IndexedLoops, K: Kind>(shape: Shape, span: Duration) -> f64 {
    let Shape {
        outer_len,
        len,
        nanos,
    } = shape;
    let call = |data: &mut K| {
        // The cheapest item gets a loop of its own, which the compiler is free to vectorise.
        if nanos == 0 {
            data.call::<P>(scramble);
        } else {
            data.call::<P>(move |index| {
                burn_nanos(nanos);
                scramble(index)
            });
        }
    };

    let mut all: Vec<K> = (0..outer_len.unwrap_or(1)).map(|_| K::new(len)).collect();
    let cost = P::enter(|_| {
        let mut outermost = || match outer_len {
            None => call(black_box(&mut all[0])),
            Some(_) => P::for_each_indexed(black_box(&mut all), |_, data| call(data)),
        };
        repeat(&mut outermost, WARM_UP);
        repeat(&mut outermost, span)
    });
    let expected: u64 = (0..len).map(scramble).sum();
    assert!(all.iter().all(|data| data.sum() == expected));
    cost
}

/// The mean cost of `call`. Reading the clock takes longer than the shortest loops do, so the calls
/// are made in batches that grow.
fn repeat(mut call: impl FnMut(), span: Duration) -> f64 {
    let start = Instant::now();
    let mut calls = 0;
    while calls == 0 || start.elapsed() < span {
        let batch = 1 + calls / 8;
        (0..batch).for_each(|_| call());
        calls += batch;
    }
    cost_since(start, calls)
}

/// A number of 32 bits that is never zero, and whose sum over a range the compiler cannot work out.
fn scramble(index: usize) -> u64 {
    let bits = (index as u32).wrapping_mul(0x9e37_79b9);
    u64::from(bits ^ (bits >> 15) | 1)
}

/// `for_each` has no results of its own, so each item stores one word.
pub struct ForEach(Vec<AtomicU64>);

impl Kind for ForEach {
    const RESULT_BYTES: usize = size_of::<u64>();

    fn new(len: usize) -> Self {
        Self((0..len).map(|_| AtomicU64::new(0)).collect())
    }

    fn call<P: IndexedLoops>(&mut self, item: impl Fn(usize) -> u64 + Copy + Send + Sync) {
        let words = self.0.as_slice();
        P::for_each(0..words.len(), move |index| {
            words[index].store(item(index), Relaxed)
        });
    }

    fn sum(&self) -> u64 {
        self.0.iter().map(|word| word.load(Relaxed)).sum()
    }
}

pub struct ForEachMut<const WORDS: usize>(Vec<[u64; WORDS]>);

impl<const WORDS: usize> Kind for ForEachMut<WORDS> {
    const RESULT_BYTES: usize = size_of::<[u64; WORDS]>();

    fn new(len: usize) -> Self {
        Self(vec![[0; WORDS]; len])
    }

    fn call<P: IndexedLoops>(&mut self, item: impl Fn(usize) -> u64 + Copy + Send + Sync) {
        P::for_each_indexed(&mut self.0, move |index, result| result.fill(item(index)));
    }

    fn sum(&self) -> u64 {
        self.0.iter().map(|result| result[WORDS - 1]).sum()
    }
}

pub struct Map<const WORDS: usize> {
    indices: Vec<usize>,
    results: Vec<[u64; WORDS]>,
}

impl<const WORDS: usize> Kind for Map<WORDS> {
    const RESULT_BYTES: usize = size_of::<[u64; WORDS]>();

    fn new(len: usize) -> Self {
        Self {
            indices: (0..len).collect(),
            results: Vec::new(),
        }
    }

    fn call<P: IndexedLoops>(&mut self, item: impl Fn(usize) -> u64 + Copy + Send + Sync) {
        // The last results are freed first, so that the allocator can use their memory again.
        self.results = Vec::new();
        self.results = P::map(&self.indices, move |&index| [item(index); WORDS]);
    }

    fn sum(&self) -> u64 {
        self.results.iter().map(|result| result[WORDS - 1]).sum()
    }
}

pub struct Reduce<const WORDS: usize> {
    len: usize,
    sum: u64,
}

impl<const WORDS: usize> Kind for Reduce<WORDS> {
    const RESULT_BYTES: usize = size_of::<[u64; WORDS]>();

    fn new(len: usize) -> Self {
        Self { len, sum: 0 }
    }

    fn call<P: IndexedLoops>(&mut self, item: impl Fn(usize) -> u64 + Copy + Send + Sync) {
        let add = |mut sums: [u64; WORDS], words: [u64; WORDS]| {
            sums.iter_mut()
                .zip(&words)
                .for_each(|(sum, word)| *sum += word);
            sums
        };
        let sums = P::reduce(
            0..self.len,
            || [0; WORDS],
            move |index| [item(index); WORDS],
            add,
        );
        self.sum = black_box(&sums)[WORDS - 1];
    }

    fn sum(&self) -> u64 {
        self.sum
    }
}
