//! The loop that combines its items, in a tree that depends on the range alone.
//!
//! Float addition is not quite associative, so a sum would differ from run to run if its grouping
//! followed the steals. Here the grouping is fixed beforehand. The range is halved until the pieces
//! are *leaves*, each leaf is folded from the left, and the halves are combined on the way back.
//! A batch is a whole subtree, which one thread evaluates in that same shape, or else a part of one
//! leaf, which continues its fold. So how the loop was shared out leaves no trace in the result.

use std::marker::PhantomData;
use std::ops::Range;

use crate::forkjoin::split::{Body, Boxed, Inline, Storage, halves, is_large, split};

/// No leaf is more than this fraction of the range. A leaf cannot be shared between threads, so
/// this many can work on a range of slow items.
const MIN_LEAVES: usize = 64;

/// A leaf costs about as much as a few cheap items. Once leaves would be longer than this, a range
/// can afford twice as many, which share out a short run of slow items better.
const SHORT_LEAF: usize = 16;

/// No leaf is longer than this, so that one thread is never left with very many slow items.
const MAX_LEAF: usize = 1024;

/// No leaf is more than this fraction of the items before it, so the first items are leaves of
/// their own, and can spread one by one.
const HEAD_FRACTION: usize = 4;

/// Combines `map` of each index in `range`, in order. An empty or reversed range gives
/// `identity()`.
///
/// `combine` should be associative, and need not commute. The tree of its calls depends on the
/// range alone, so even a float sum has the same bits on every run and with any number of workers.
/// The price is that runs of up to a 64th of the range, and 1,024 items at most, stay on one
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
    if const { is_large::<T>() } {
        reduce_in::<Boxed, T>(range, identity, map, combine)
    } else {
        reduce_in::<Inline, T>(range, identity, map, combine)
    }
}

#[inline]
fn reduce_in<S: Storage, T: Send>(
    range: Range<usize>,
    identity: impl Fn() -> T,
    map: impl Fn(usize) -> T + Sync,
    combine: impl Fn(T, T) -> T + Sync,
) -> T {
    let max_leaf = range.len() / MIN_LEAVES;
    let max_leaf = max_leaf.min(SHORT_LEAF).max(max_leaf / 2);
    let body = Reduce {
        first: range.start,
        max_leaf: max_leaf.clamp(1, MAX_LEAF),
        map,
        combine,
        storage: PhantomData::<S>,
    };
    match split(range, &body) {
        Some(result) => S::take(result),
        None => identity(),
    }
}

struct Reduce<S, M, C> {
    /// The start of the whole range.
    first: usize,
    max_leaf: usize,
    map: M,
    combine: C,
    storage: PhantomData<S>,
}

impl<S, T, M, C> Body for Reduce<S, M, C>
where
    S: Storage,
    T: Send,
    M: Fn(usize) -> T + Sync,
    C: Fn(T, T) -> T + Sync,
{
    type Output = S::Of<T>;

    const HAS_FIXED_TREE: bool = true;

    #[inline(always)]
    fn run(&self, batch: Range<usize>) -> S::Of<T> {
        // Two items combine in the same way whether they are one leaf or two.
        if batch.end - batch.start > 2 && self.can_halve(&batch) {
            return self.run_halves(batch);
        }
        S::make(|| self.fold((self.map)(batch.start), batch.start + 1..batch.end))
    }

    #[inline]
    fn merge(&self, left: S::Of<T>, right: S::Of<T>) -> S::Of<T> {
        S::merge(left, right, &self.combine)
    }

    #[inline]
    fn can_halve(&self, piece: &Range<usize>) -> bool {
        let head_limit = ((piece.start - self.first) / HEAD_FRACTION).max(1);
        piece.end - piece.start > self.max_leaf.min(head_limit)
    }

    fn extend(&self, so_far: S::Of<T>, batch: Range<usize>) -> S::Of<T> {
        // With the first item apart, what `map` has captured is loaded once, before the loop.
        S::make(|| {
            let first = (self.combine)(S::take(so_far), (self.map)(batch.start));
            self.fold(first, batch.start + 1..batch.end)
        })
    }
}

impl<S, T, M, C> Reduce<S, M, C>
where
    S: Storage,
    T: Send,
    M: Fn(usize) -> T + Sync,
    C: Fn(T, T) -> T + Sync,
{
    fn run_halves(&self, piece: Range<usize>) -> S::Of<T> {
        let (left, right) = halves(piece);
        self.merge(self.run(left), self.run(right))
    }

    #[inline(always)]
    fn fold(&self, mut result: T, indices: Range<usize>) -> T {
        for index in indices {
            result = (self.combine)(result, (self.map)(index));
        }
        result
    }
}
