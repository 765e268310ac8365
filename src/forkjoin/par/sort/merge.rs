//! Merges two sorted runs that lie side by side, in parallel and keeping equal items in order.
//!
//! A merge is split by moving the end of the first run past the start of the second. That leaves two
//! smaller merges, which have nothing to do with each other. Those that are small enough go through a
//! buffer, on one thread.

use super::{MIN_PIECE, buffered, moves};
use crate::forkjoin::join;

/// A merge of up to this many items goes to std without more ado.
const SHORT_MERGE: usize = 32;

/// A merge is lopsided if all but this fraction of its items can be placed in bulk. It is then
/// cheaper to search for the places of those few than to compare every item.
const LOPSIDED_FRACTION: usize = 16;

/// In a lopsided merge the short run travels through the long one, and leaves this fraction of its
/// items behind at each step. Halving it would move each item of the long run twice as often.
const LEFT_BEHIND_FRACTION: usize = 8;

/// A lopsided merge saves comparisons, but moves items more often than a buffered one. That is a loss
/// for items that are wider than this.
const MAX_ROTATED_BYTES: usize = 64;

/// Up to this size, std's sort too takes a buffer as long as its items. Above, it takes half.
const SMALL_BUFFER_BYTES: usize = 8_000_000;

/// How to merge.
pub(super) struct Merger<'a, T, F> {
    pub(super) is_less: &'a F,
    /// One of std's sorts.
    pub(super) sort_serial: fn(&mut [T], &F),
    /// The most items that one thread should sort, or merge through a buffer.
    pub(super) max_serial: usize,
}

impl<T: Send, F: Fn(&T, &T) -> bool + Sync> Merger<'_, T, F> {
    /// Merges the runs before and after `seam`.
    pub(super) fn merge(&self, items: &mut [T], seam: usize) {
        let is_less = self.is_less;
        let (left, right) = items.split_at(seam);
        let (Some(last), Some(first)) = (left.last(), right.first()) else {
            return;
        };
        if !is_less(first, last) {
            return;
        }
        // Items at either end may be in their places already.
        let start = left.partition_point(|item| !is_less(first, item));
        let end = seam + right.partition_point(|item| is_less(item, last));
        let (items, seam) = (&mut items[start..end], seam - start);
        let len = items.len();
        let shorter = seam.min(len - seam);
        if shorter <= 1 {
            // All of the other run belongs on the far side of this one item.
            return items.rotate_left(seam);
        }
        if len <= SHORT_MERGE {
            return (self.sort_serial)(items, is_less);
        }
        let may_buffer = self.may_buffer(items);
        if size_of::<T>() > MAX_ROTATED_BYTES && may_buffer {
            return buffered::merge(items, seam, is_less);
        }

        // The last `leaving` items of the first run change places with the first `arriving` of
        // the second.
        let (left, right) = items.split_at_mut(seam);
        let few = len / LOPSIDED_FRACTION;
        let (leaving, arriving) = if shorter > few {
            let crossing = self.crossing(left, right);
            let is_lopsided = crossing.min(shorter - crossing) <= few / 2;
            if may_buffer && !is_lopsided {
                return buffered::merge(items, seam, is_less);
            }
            // Only a comparison that is no total order finds nothing to move here.
            let crossing = crossing.max(1);
            moves::swap(&mut left[seam - crossing..], &mut right[..crossing]);
            (crossing, crossing)
        } else {
            let (leaving, arriving) = self.split_lopsided(left, right);
            items[seam - leaving..seam + arriving].rotate_left(leaving);
            (leaving, arriving)
        };

        let staying = seam - leaving;
        let (left, right) = items.split_at_mut(staying + arriving);
        if len <= MIN_PIECE {
            self.merge(left, staying);
            self.merge(right, leaving);
        } else {
            join(|| self.merge(left, staying), || self.merge(right, leaving));
        }
    }

    /// Whether to merge `items` through a buffer, which is as long as they are. A large buffer is kept
    /// to the size of the one that std takes to sort the longest piece.
    fn may_buffer(&self, items: &[T]) -> bool {
        match size_of_val(items) <= SMALL_BUFFER_BYTES {
            true => items.len() <= self.max_serial,
            false => items.len() <= self.max_serial / 2,
        }
    }

    /// How many items of the run `right` belong in the places of the run `left`.
    fn crossing(&self, left: &[T], right: &[T]) -> usize {
        let (mut low, mut high) = (0, left.len().min(right.len()));
        while low < high {
            let middle = low.midpoint(high);
            if (self.is_less)(&right[middle], &left[left.len() - 1 - middle]) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    /// How many items must leave `left`, and arrive from `right`, to split the shorter run.
    fn split_lopsided(&self, left: &[T], right: &[T]) -> (usize, usize) {
        if left.len() <= right.len() {
            let staying = left.len().div_ceil(LEFT_BEHIND_FRACTION);
            let arriving = right.partition_point(|item| (self.is_less)(item, &left[staying]));
            (left.len() - staying, arriving)
        } else {
            let arriving = right.len() - right.len().div_ceil(LEFT_BEHIND_FRACTION);
            let staying = left.partition_point(|item| !(self.is_less)(&right[arriving], item));
            (left.len() - staying, arriving)
        }
    }
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;
    use crate::forkjoin::par::sort::ordering;

    /// Merges five scattered items into a run of 1,000, and returns how many comparisons that took.
    fn merge_five<const WORDS: usize>() -> usize {
        let keys = (0..1000).chain([10, 200, 400, 600, 800]);
        let mut items = Vec::from_iter(keys.map(|key: u64| [key; WORDS]));
        let calls = AtomicUsize::new(0);
        let merger = Merger {
            is_less: &|a: &[u64; WORDS], b: &[u64; WORDS]| (calls.fetch_add(1, Relaxed), a < b).1,
            sort_serial: |items, is_less| items.sort_by(ordering(is_less)),
            max_serial: usize::MAX,
        };
        merger.merge(&mut items, 1000);
        assert!(items.is_sorted());
        calls.into_inner()
    }

    #[test]
    fn a_large_buffer_holds_at_most_half_of_a_piece() {
        let items = vec![[0_u8; 1000]; 20_000];
        let may_buffer = |max_serial, len| {
            let merger = Merger {
                is_less: &<[u8; 1000]>::lt,
                sort_serial: |_, _| (),
                max_serial,
            };
            merger.may_buffer(&items[..len])
        };
        assert!(may_buffer(8000, 8000) && !may_buffer(7999, 8000));
        assert!(may_buffer(20_000, 10_000) && !may_buffer(20_000, 10_001));
    }

    #[test]
    fn a_lopsided_merge_searches_for_places_unless_its_items_are_wide() {
        assert!(merge_five::<1>() < 200);
        // One pass over the 790 items between the first place and the last.
        assert!(merge_five::<16>() > 780);
    }
}
