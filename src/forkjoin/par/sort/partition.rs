//! The unstable sort: a quicksort whose first partitions are themselves done in parallel.
//!
//! A serial first partition would leave all other threads idle, so each thread partitions a block,
//! and the blocks' parts are then swapped together. But threads cannot share a pivot, since items
//! need not be `Sync`. So each takes one of the pivot's neighbours in a sorted sample. What is below
//! a lower neighbour is below the pivot, and what is above a higher one is above it. Only the few
//! items in between are compared with the pivot itself, on one thread.

use super::block::partition_block;
use super::{MIN_PIECE, moves, ordering, presorted, wide};
use crate::forkjoin::join;

/// Partitions are uneven, so it takes many pieces to balance the workers. They cost little, since std
/// would have to partition them too.
const PIECES_PER_WORKER: usize = 16;

/// A thread partitions at least this many items, which takes several times as long as a steal.
const MIN_BLOCK: usize = 4 * MIN_PIECE;

/// The size of the sample, for each thread of a partition. About two items in this many are left
/// for the pivot itself.
const SAMPLES_PER_THREAD: usize = 64;

pub(super) fn sort<T: Send>(
    items: &mut [T],
    is_less: &(impl Fn(&T, &T) -> bool + Sync),
    workers: usize,
) {
    let len = items.len();
    let longest_piece = match wide::is_wide::<T>() {
        true => wide::MAX_LEN,
        false => usize::MAX,
    };
    let sizes = Sizes {
        piece: (len / (PIECES_PER_WORKER * workers)).clamp(MIN_PIECE, longest_piece),
        block: (len / workers).max(MIN_BLOCK),
    };
    // Twice the depth that even splits need. Bad pivots then leave the rest to std.
    let depth = 2 * len.div_ceil(sizes.piece).ilog2();
    sort_pieces(items, is_less, sizes, depth);
}

#[derive(Clone, Copy)]
struct Sizes {
    /// One thread sorts up to this many items.
    piece: usize,
    /// A partition has a thread for each this many.
    block: usize,
}

fn sort_pieces<T: Send>(
    items: &mut [T],
    is_less: &(impl Fn(&T, &T) -> bool + Sync),
    sizes: Sizes,
    depth: u32,
) {
    if items.len() <= sizes.piece && wide::is_wide::<T>() {
        return wide::sort(items, is_less);
    }
    if items.len() <= sizes.piece || depth == 0 {
        return items.sort_unstable_by(ordering(is_less));
    }
    let threads = (items.len() / sizes.block).max(1);
    let half = threads * SAMPLES_PER_THREAD / 2;
    gather_sample(items, 2 * half);
    let (sample, rest) = items.split_at_mut(2 * half);
    sample.sort_unstable_by(ordering(is_less));

    // Items that equal the pivot all go to one side: the left if it is the sample's least, so that
    // the left is not empty. Input with few keys thus ends as pieces of one key, which need one pass.
    let is_least = |item: &T| !is_less(&sample[0], item);
    let (in_sample, in_rest) = if is_least(&sample[2 * half - 1]) {
        if !presorted::finish(items, is_less, |before, item| !is_less(before, item)) {
            items.sort_unstable_by(ordering(is_less));
        }
        return;
    } else if is_least(&sample[half]) {
        partition(sample, rest, threads, &|a, b| !is_less(b, a))
    } else {
        partition(sample, rest, threads, is_less)
    };

    let behind = 2 * half - in_sample;
    moves::send_back(&mut items[in_sample..][..behind + in_rest], behind);
    let (left, right) = items.split_at_mut(in_sample + in_rest);
    join(
        || sort_pieces(left, is_less, sizes, depth - 1),
        || sort_pieces(right, is_less, sizes, depth - 1),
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

/// Brings the items that go `before` the middle of the sorted `sample` to the front of `rest`.
/// Returns how many do, in the sample and in the rest.
fn partition<T: Send>(
    sample: &mut [T],
    rest: &mut [T],
    threads: usize,
    before: &(impl Fn(&T, &T) -> bool + Sync),
) -> (usize, usize) {
    let middle = sample.len() / 2;
    let in_sample = sample.partition_point(|item| before(item, &sample[middle]));
    if threads == 1 {
        return (in_sample, partition_block(rest, &sample[middle], before));
    }
    let (lower, higher) = (middle - threads..middle, middle + 1..middle + 1 + threads);
    let (lowest, pivot) = (&sample[lower.start], &sample[middle]);
    let all_equal = before(lowest, pivot) == before(pivot, lowest);
    let sure = partition_blocks(rest, &mut sample[lower], before);
    if all_equal {
        return (in_sample, sure);
    }
    let rest = &mut rest[sure..];
    let unsure = partition_blocks(rest, &mut sample[higher], before);
    let late = partition_block(&mut rest[..unsure], &sample[middle], before);
    (in_sample, sure + late)
}

/// Gives each pivot a block, brings what goes `before` its pivot to the front, and counts that.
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
