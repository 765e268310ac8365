//! Sorts input that is nearly in order, or nearly in reverse.
//!
//! A quicksort, std's included, takes as long over such input as over random input. A merge sort
//! does much better, since most of its merges have only a few items to place. So as long as a sample
//! of a piece looks nearly sorted, the piece is halved, and the sorted halves are merged.

use super::MIN_PIECE;
use super::merge::Merger;
use crate::forkjoin::join;

/// How many steps from one sampled item to the next are compared.
const STEPS: usize = 16;

/// How many of those may go against the rest. Random input hardly ever passes.
const STRAY_STEPS: usize = 2;

/// A piece of up to this length is not sampled, since that would add much to the cost of sorting it.
const MAX_UNSAMPLED: usize = 16 * STEPS;

/// std sorts a piece of up to this length. It needs only one pass for one that has no stray item,
/// though it looks for that only above 20 items, so half of this must be more.
const LEAF: usize = 44;

/// Sorts `items`, and calls `otherwise` for any part that does not look nearly sorted.
pub(super) fn sort<T: Send, F: Fn(&T, &T) -> bool + Sync>(
    items: &mut [T],
    merger: &Merger<'_, T, F>,
    otherwise: &(impl Fn(&mut [T]) + Sync),
) {
    let len = items.len();
    if len <= LEAF {
        return (merger.sort_serial)(items, merger.is_less);
    }
    if len > MAX_UNSAMPLED && !looks_nearly_sorted(items, merger.is_less) {
        return otherwise(items);
    }
    let (left, right) = items.split_at_mut(len / 2);
    if len <= MIN_PIECE {
        sort(left, merger, otherwise);
        sort(right, merger, otherwise);
    } else {
        join(
            || sort(left, merger, otherwise),
            || sort(right, merger, otherwise),
        );
    }
    merger.merge(items, len / 2);
}

fn looks_nearly_sorted<T>(items: &[T], is_less: &impl Fn(&T, &T) -> bool) -> bool {
    nearly_all_steps(items, is_less) || looks_reversed(items, is_less)
}

pub(super) fn looks_reversed<T>(items: &[T], is_less: &impl Fn(&T, &T) -> bool) -> bool {
    nearly_all_steps(items, &|a, b| is_less(b, a))
}

/// Whether `rises` holds for nearly all steps between evenly spaced items. It must not hold for a
/// step between equal items, or input with few keys would pass.
fn nearly_all_steps<T>(items: &[T], rises: &impl Fn(&T, &T) -> bool) -> bool {
    let gap = (items.len() - 1) / STEPS;
    let mut strays = (0..STEPS).filter(|step| !rises(&items[step * gap], &items[(step + 1) * gap]));
    strays.nth(STRAY_STEPS).is_none()
}
