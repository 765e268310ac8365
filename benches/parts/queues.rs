//! The cost of one operation on a deque and on a ring.

use std::time::Instant;
use std::{array, iter, ptr, thread};

use crossbeam_queue::ArrayQueue;

use crate::compare;
use crate::deques::{Crossbeam, Deque, Locked, Owner};
use crate::queue::{self, Pointer, Ring};
use crate::suite::measure::{cost_since, median};

/// Operations between two readings of the clock: enough to hide them, and few enough that the
/// entries stay in the first-level cache.
const BATCH: usize = 1_024;

/// Batches in each round.
const BATCHES: usize = 500;

/// Entries that go from one thread to another in each round.
const STREAM: usize = 500_000;

/// Prints the table of deques.
pub fn report_deque() {
    compare::table(
        "Deque",
        ["push", "pop", "steal", "push here, steal on another thread"],
        &[
            ("skua", deque::<queue::Deque<Token>>),
            ("crossbeam-deque", deque::<Crossbeam<Token>>),
            ("locked", deque::<Locked<Token>>),
        ],
        compare::time,
    );
}

/// Prints the table of rings.
pub fn report_ring() {
    compare::table(
        "Ring",
        ["push", "pop", "push here, pop on another thread"],
        &[
            ("skua", || {
                let queue = Ring::new(BATCH);
                ring(|token| queue.push(token), || queue.pop())
            }),
            ("ArrayQueue", || {
                let queue = ArrayQueue::new(BATCH);
                ring(|token| queue.push(token), || queue.pop())
            }),
        ],
        compare::time,
    );
}

fn deque<D: Deque<Token>>() -> [f64; 4] {
    let deque = D::default();
    let owner = deque.own();
    let across = stream(|token| owner.push(token), || deque.steal());

    // One batch stays in the deque, so that crossbeam's does not shrink and grow all the time.
    let deque = D::default();
    let owner = deque.own();
    fill(|token| owner.push(token));
    let [push, pop, _, steal] = batches(|| {
        [
            fill(|token| owner.push(token)),
            drain(|| owner.pop()),
            fill(|token| owner.push(token)),
            drain(|| deque.steal()),
        ]
    });
    [push, pop, steal, across]
}

fn ring(
    try_push: impl Fn(Token) -> Result<(), Token>,
    pop: impl Fn() -> Option<Token> + Sync,
) -> [f64; 3] {
    let push = |mut token| {
        while let Err(refused) = try_push(token) {
            token = refused;
            thread::yield_now();
        }
    };
    let [push_cost, pop_cost] = batches(|| [fill(push), drain(&pop)]);
    [push_cost, pop_cost, stream(push, &pop)]
}

/// The median of each figure over many calls of `batch`.
fn batches<const N: usize>(batch: impl FnMut() -> [f64; N]) -> [f64; N] {
    let samples: Vec<[f64; N]> = iter::repeat_with(batch).take(BATCHES).collect();
    array::from_fn(|figure| median(samples.iter().map(|sample| sample[figure]).collect()))
}

fn fill(push: impl Fn(Token)) -> f64 {
    let start = Instant::now();
    (0..BATCH).map(Token).for_each(push);
    cost_since(start, BATCH)
}

fn drain(take: impl Fn() -> Option<Token>) -> f64 {
    let start = Instant::now();
    let sum: usize = (0..BATCH)
        .map(|_| take().expect("a batch was pushed").0)
        .sum();
    let cost = cost_since(start, BATCH);
    assert_eq!(sum, (0..BATCH).sum::<usize>());
    cost
}

/// The time for each entry while this thread pushes and another takes.
fn stream(push: impl Fn(Token), take: impl Fn() -> Option<Token> + Send) -> f64 {
    let start = Instant::now();
    thread::scope(|scope| {
        scope.spawn(move || {
            for expected in 0..STREAM {
                let Token(number) = loop {
                    match take() {
                        Some(token) => break token,
                        None => thread::yield_now(),
                    }
                };
                assert_eq!(number, expected);
            }
        });
        (0..STREAM).map(Token).for_each(push);
    });
    cost_since(start, STREAM)
}

/// A number that passes for a pointer, so that no allocator is measured.
struct Token(usize);

// SAFETY: the address is even and at least 2, as no count here comes near overflow.
unsafe impl Pointer for Token {
    fn into_raw(self) -> *mut () {
        ptr::without_provenance_mut(2 * (self.0 + 1))
    }

    unsafe fn from_raw(raw: *mut ()) -> Self {
        Self(raw.addr() / 2 - 1)
    }
}
