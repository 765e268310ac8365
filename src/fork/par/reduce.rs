//! The loop that combines its items, in a tree that depends on the range alone.
//!
//! The range is halved down to leaves, and each leaf is folded from the left. Chunks are whole
//! subtrees, and follow the same rule inside, so how the loop was cut leaves no trace.

#![deny(unsafe_code)]

use std::ops::Range;

use crate::fork::split::{Body, halves, split};

/// A range has about this many leaves, so that slow items spread over many workers.
const LEAVES: usize = 256;

/// But no leaf is longer than this, so that a panic stops a long loop soon.
const MAX_LEAF: usize = 1024;

/// A leaf is at most this share of the items before it, so the first items are leaves of their own.
const RAMP: usize = 32;

/// Combines `map` of each index in `range`, in order. An empty or reversed range gives
/// `identity()`.
///
/// `combine` should be associative, and need not commute. The tree of its calls depends on the
/// range alone, so even a float sum has the same bits on every run and with any number of workers.
///
/// See [the module](crate::par) for how loops run and panic.
///
/// ```
/// use skua::par::reduce;
///
/// let digits = reduce(0..10, String::new, |n| n.to_string(), |a, b| a + &b);
/// assert_eq!(digits, "0123456789");
/// ```
pub fn reduce<T: Send>(
    range: Range<usize>,
    identity: impl Fn() -> T + Sync,
    map: impl Fn(usize) -> T + Sync,
    combine: impl Fn(T, T) -> T + Sync,
) -> T {
    let body = Reduce {
        first: range.start,
        max_leaf: (range.len() / LEAVES).min(MAX_LEAF),
        map,
        combine,
    };
    split(range, &body).unwrap_or_else(identity)
}

struct Reduce<M, C> {
    first: usize,
    max_leaf: usize,
    map: M,
    combine: C,
}

impl<T, M, C> Body for Reduce<M, C>
where
    T: Send,
    M: Fn(usize) -> T + Sync,
    C: Fn(T, T) -> T + Sync,
{
    type Output = T;

    fn run(&self, chunk: Range<usize>) -> T {
        if self.is_leaf(&chunk) {
            let rest = (chunk.start + 1..chunk.end).map(&self.map);
            return rest.fold((self.map)(chunk.start), &self.combine);
        }
        let (left, right) = halves(chunk);
        self.merge(self.run(left), self.run(right))
    }

    fn merge(&self, left: T, right: T) -> T {
        (self.combine)(left, right)
    }

    fn is_leaf(&self, piece: &Range<usize>) -> bool {
        piece.len()
            <= ((piece.start - self.first) / RAMP)
                .min(self.max_leaf)
                .max(1)
    }
}
