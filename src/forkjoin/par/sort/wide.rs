//! Sorts a short piece of wide items on one thread, by sorting their indices.
//!
//! A quicksort moves an item several times, and std's also branches on each comparison if the items
//! are wide. Indices are cheap to move, so std sorts those without branching. Each item then moves
//! to its place in one swap.

use super::ordering;

/// The longest piece. Its indices fit on the stack, and its keys in a core's own cache.
pub(super) const MAX_LEN: usize = 4096;

/// Whether a `T` is worth sorting by its index.
pub(super) const fn is_wide<T>() -> bool {
    size_of::<T>() > 96
}

/// Sorts at most [`MAX_LEN`] items, and may reorder equal ones.
#[inline(never)]
pub(super) fn sort<T>(items: &mut [T], is_less: &impl Fn(&T, &T) -> bool) {
    // For each place, the index of the item that belongs there.
    let mut sources: [u16; MAX_LEN] = [0; MAX_LEN];
    let sources = &mut sources[..items.len()];
    (sources.iter_mut().zip(0..)).for_each(|(source, index)| *source = index);
    let item = |index: &u16| &items[usize::from(*index)];
    sources.sort_unstable_by(ordering(&|a, b| is_less(item(a), item(b))));

    // The moves form cycles. The item from `first` travels along its cycle to the last place.
    for first in 0..items.len() {
        let mut place = first;
        loop {
            // A place that is done is marked as its own source.
            let source = usize::from(std::mem::replace(&mut sources[place], place as u16));
            if source == first {
                break;
            }
            items.swap(place, source);
            place = source;
        }
    }
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use super::*;

    #[test]
    fn it_sorts_every_length_up_to_the_longest() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in (0..40).chain([MAX_LEN - 1, MAX_LEN]) {
            let mut items = Vec::from_iter(0..len);
            random.shuffle(&mut items);
            sort(&mut items, &usize::lt);
            assert!(items.into_iter().eq(0..len));
        }
    }
}
