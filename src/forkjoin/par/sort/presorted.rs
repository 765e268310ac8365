//! Finishes input that is in order already, or in reverse, after one parallel pass to check that.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{MIN_PIECE, moves};
use crate::forkjoin::par::chunks_mut;

/// Returns whether `items`, which are not empty, are now sorted. They count as reversed if each
/// one `descends` from the one before.
pub(super) fn finish<T: Send>(
    items: &mut [T],
    is_less: &(impl Fn(&T, &T) -> bool + Sync),
    descends: impl Fn(&T, &T) -> bool + Sync,
) -> bool {
    if !is_less(&items[items.len() - 1], &items[0]) {
        return is_run(items, |before, item| !is_less(item, before));
    }
    let reversed = is_run(items, descends);
    if reversed {
        moves::reverse(items);
    }
    reversed
}

/// Whether each item `follows` the one before it.
fn is_run<T: Send>(items: &mut [T], follows: impl Fn(&T, &T) -> bool + Sync) -> bool {
    // The seams between blocks come first. Most input fails at one of them, before any join.
    let mut seams = (MIN_PIECE..items.len()).step_by(MIN_PIECE);
    if !seams.all(|seam| follows(&items[seam - 1], &items[seam])) {
        return false;
    }
    // Relaxed: the end of the loop orders the stores before the last read.
    let unbroken = AtomicBool::new(true);
    chunks_mut(items, MIN_PIECE, |_, block| {
        if unbroken.load(Relaxed) && !is_block_a_run(block, &follows) {
            unbroken.store(false, Relaxed);
        }
    });
    unbroken.into_inner()
}

/// As [`is_run`], on one thread. A branch after each comparison would take as long as a cheap
/// comparison does, so this makes several between two branches.
fn is_block_a_run<T>(block: &[T], follows: &impl Fn(&T, &T) -> bool) -> bool {
    const STEPS: usize = 8;

    let mut rest = block;
    while let Some(group) = rest.first_chunk::<{ STEPS + 1 }>() {
        let steps = group.iter().zip(&group[1..]);
        if !steps.fold(true, |so_far, (before, item)| {
            so_far & follows(before, item)
        }) {
            return false;
        }
        rest = &rest[STEPS..];
    }
    rest.is_sorted_by(follows)
}
