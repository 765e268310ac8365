//! The stable sort: a merge sort whose merges are split too.
//!
//! Swapping the end of one run with the start of the next leaves two merges that have nothing to do
//! with each other. std does those that are short enough, since its sort finds the two runs.

use super::{MIN_PIECE, moves, ordering};
use crate::forkjoin::join;

/// Each doubling costs a round of merges. This many let a worker that is ahead help one behind.
const PIECES_PER_WORKER: usize = 2;

pub(super) fn sort<T: Send>(
    items: &mut [T],
    is_less: &(impl Fn(&T, &T) -> bool + Sync),
    workers: usize,
) {
    let piece = items.len().div_ceil(PIECES_PER_WORKER * workers);
    sort_pieces(items, is_less, piece.max(MIN_PIECE));
}

fn sort_pieces<T: Send>(items: &mut [T], is_less: &(impl Fn(&T, &T) -> bool + Sync), piece: usize) {
    let len = items.len();
    if len <= piece {
        return items.sort_by(ordering(is_less));
    }
    let (left, right) = items.split_at_mut(len / 2);
    join(
        || sort_pieces(left, is_less, piece),
        || sort_pieces(right, is_less, piece),
    );
    // Twice the depth that even splits need. Runs of very different lengths split unevenly.
    let depth = 2 * len.div_ceil(piece).ilog2();
    merge(items, len / 2, is_less, piece, depth);
}

/// Merges the runs before and after `seam`, in at most `depth` levels of joins.
fn merge<T: Send>(
    items: &mut [T],
    seam: usize,
    is_less: &(impl Fn(&T, &T) -> bool + Sync),
    piece: usize,
    depth: u32,
) {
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
    if items.len() <= piece || depth == 0 {
        return items.sort_by(ordering(is_less));
    }

    let (left, right) = items.split_at_mut(seam);
    let crossing = crossing(left, right, is_less);
    let staying = seam - crossing;
    moves::swap(&mut left[staying..], &mut right[..crossing]);
    join(
        || merge(left, staying, is_less, piece, depth - 1),
        || merge(right, crossing, is_less, piece, depth - 1),
    );
}

/// How many items of the run `right` belong in the places of the run `left`.
fn crossing<T>(left: &[T], right: &[T], is_less: &impl Fn(&T, &T) -> bool) -> usize {
    let (mut low, mut high) = (0, left.len().min(right.len()));
    while low < high {
        let middle = low.midpoint(high);
        if is_less(&right[middle], &left[left.len() - 1 - middle]) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}
