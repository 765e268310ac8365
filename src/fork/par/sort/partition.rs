//! The unstable sort: a quicksort whose first partitions are split too.
//!
//! Threads cannot share a pivot, which need not be `Sync`. So each takes one of the pivot's
//! neighbours in a sorted sample. What is below a lower neighbour is below the pivot, and what is
//! above a higher one is above it. Only the few items in between meet the pivot itself.

use std::cmp::Ordering;

use super::{MIN_PIECE, moves};
use crate::fork::join;

/// Pieces are uneven, and a further level costs little more than it would in std.
const PIECES_PER_WORKER: usize = 16;

/// A thread partitions at least this many items, which takes several times as long as a steal.
const MIN_BLOCK: usize = 4 * MIN_PIECE;

/// The size of the sample, for each thread of a partition. About two items in this many are left
/// for the pivot itself.
const SAMPLES_PER_THREAD: usize = 64;

/// A partition that leaves less than this share below the pivot has probably met its equals.
const LOPSIDED: usize = 8;

pub(super) fn sort<T: Send>(
    items: &mut [T],
    compare: &(impl Fn(&T, &T) -> Ordering + Sync),
    workers: usize,
) {
    let len = items.len();
    let sizes = Sizes {
        piece: (len / (PIECES_PER_WORKER * workers)).max(MIN_PIECE),
        block: (len / workers).max(MIN_BLOCK),
    };
    // Twice the depth that even splits need. Bad pivots then leave the rest to std.
    let depth = 2 * len.div_ceil(sizes.piece).ilog2();
    sort_pieces(items, compare, sizes, depth);
}

#[derive(Clone, Copy)]
struct Sizes {
    /// std sorts up to this many items.
    piece: usize,
    /// A partition has a thread for each this many.
    block: usize,
}

fn sort_pieces<T: Send>(
    items: &mut [T],
    compare: &(impl Fn(&T, &T) -> Ordering + Sync),
    sizes: Sizes,
    depth: u32,
) {
    if items.len() <= sizes.piece || depth == 0 {
        return items.sort_unstable_by(compare);
    }
    let threads = (items.len() / sizes.block).max(1);
    let half = threads * SAMPLES_PER_THREAD / 2;
    gather_sample(items, 2 * half);
    let (sample, rest) = items.split_at_mut(2 * half);
    sample.sort_unstable_by(compare);

    let pivots = &mut sample[half - threads..=half + threads];
    let less = partition(rest, pivots, &|item, pivot| compare(item, pivot).is_lt());
    let mut equal = 0;
    if less < rest.len() / LOPSIDED {
        let is_equal = |item: &T, pivot: &T| compare(pivot, item).is_ge();
        equal = partition(&mut rest[less..], pivots, &is_equal);
    }

    // The upper half of the sample passes the lesser items, and then the equal ones.
    moves::send_back(&mut items[half..][..half + less], half);
    let (left, right) = items.split_at_mut(half + less);
    moves::send_back(&mut right[..half + equal], half);
    join(
        || sort_pieces(left, compare, sizes, depth - 1),
        || sort_pieces(&mut right[equal..], compare, sizes, depth - 1),
    );
}

/// Brings `count` items from all over the slice to its front.
fn gather_sample<T>(items: &mut [T], count: usize) {
    let gap = items.len() / count;
    for index in 0..count {
        // Even steps could fall in with a period of the input.
        let jitter = index.wrapping_mul(index).wrapping_mul(0x9e37_79b9) % gap;
        items.swap(index, index * gap + jitter);
    }
}

/// Brings the items that go `before` the middle one of the sorted `pivots` to the front, and counts
/// them. There is a thread for each pivot on one side of it.
fn partition<T: Send>(
    items: &mut [T],
    pivots: &mut [T],
    before: &(impl Fn(&T, &T) -> bool + Sync),
) -> usize {
    let threads = pivots.len() / 2;
    if threads == 1 {
        return partition_block(items, &pivots[threads], before);
    }
    let sure = partition_blocks(items, &mut pivots[..threads], before);
    let rest = &mut items[sure..];
    let unsure = partition_blocks(rest, &mut pivots[threads + 1..], before);
    sure + partition_block(&mut rest[..unsure], &pivots[threads], before)
}

/// Gives each pivot a block. Brings the items that go `before` theirs to the front, and counts them.
fn partition_blocks<T: Send>(
    items: &mut [T],
    pivots: &mut [T],
    before: &(impl Fn(&T, &T) -> bool + Sync),
) -> usize {
    if let [pivot] = pivots {
        return partition_block(items, pivot, before);
    }
    let seam = items.len() / pivots.len() * (pivots.len() / 2);
    let (left, right) = items.split_at_mut(seam);
    let (left_pivots, right_pivots) = pivots.split_at_mut(pivots.len() / 2);
    let (in_left, in_right) = join(
        || partition_blocks(left, left_pivots, before),
        || partition_blocks(right, right_pivots, before),
    );
    moves::send_back(&mut items[in_left..seam + in_right], seam - in_left);
    in_left + in_right
}

/// Lomuto's partition. It swaps whatever the comparison says, which leaves no branch to mispredict.
fn partition_block<T>(items: &mut [T], pivot: &T, before: &impl Fn(&T, &T) -> bool) -> usize {
    let mut count = 0;
    for index in 0..items.len() {
        let goes_before = before(&items[index], pivot);
        items.swap(count, index);
        count += usize::from(goes_before);
    }
    count
}
