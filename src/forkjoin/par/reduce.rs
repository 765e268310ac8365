//! The loop that combines its items, in a tree that depends on the range alone.
//!
//! The range is halved down to leaves, and each leaf is folded from the left. Chunks are whole
//! subtrees, and follow the same rule inside, so how the loop was cut leaves no trace. An overdue
//! chunk hands back the subtrees that it has not begun. A leaf can stop, but is never cut.

#![deny(unsafe_code)]

use std::ops::Range;

use crate::forkjoin::split::{Body, Chunk, halves, split};

/// A range has about this many leaves, so that slow items spread over many workers.
const LEAVES: usize = 256;

/// But no leaf is longer than this, so that one thread is never left with many slow items.
const MAX_LEAF: usize = 1024;

/// A leaf is at most this share of the items before it, so the first items are leaves of their own.
const RAMP: usize = 32;

/// Combines `map` of each index in `range`, in order. An empty or reversed range gives
/// `identity()`.
///
/// `combine` should be associative, and need not commute. The tree of its calls depends on the
/// range alone, so even a float sum has the same bits on every run and with any number of workers.
/// The price is that runs of up to a 256th of the range, and 1,024 items at most, stay on one
/// thread however slow they are.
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

    #[inline(always)]
    fn run(&self, items: Range<usize>, chunk: &mut Chunk<'_, Self>) -> Option<T> {
        match self.is_leaf(&items) {
            true => self.run_leaf(items, chunk),
            false => self.run_branch(items, chunk),
        }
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

impl<T, M, C> Reduce<M, C>
where
    T: Send,
    M: Fn(usize) -> T + Sync,
    C: Fn(T, T) -> T + Sync,
{
    fn run_branch(&self, items: Range<usize>, chunk: &mut Chunk<'_, Self>) -> Option<T> {
        let (left, right) = halves(items);
        let left = self.run(left, chunk)?;
        let right = match chunk.is_overdue()? {
            true => chunk.cut_again(right)?,
            false => self.run(right, chunk)?,
        };
        Some(self.merge(left, right))
    }

    #[inline]
    fn run_leaf(&self, mut items: Range<usize>, chunk: &mut Chunk<'_, Self>) -> Option<T> {
        let mut before = None;
        loop {
            // With its first item apart, what `map` reads is loaded once, and a stride vectorises.
            let stride = chunk.take_stride(&mut items);
            let mut output = (self.map)(stride.start);
            if let Some(before) = before {
                output = self.merge(before, output);
            }
            let rest = (stride.start + 1..stride.end).map(&self.map);
            output = rest.fold(output, &self.combine);
            if items.is_empty() {
                return Some(output);
            }
            chunk.is_overdue()?;
            before = Some(output);
        }
    }
}
