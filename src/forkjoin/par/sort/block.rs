//! Partitions a block of items on one thread.
//!
//! The outcome of a comparison with the pivot cannot be predicted, so neither method here branches
//! on it.

use std::ops::Range;

/// An item of up to this size is cheaper to swap than to keep track of.
const NARROW_BYTES: usize = 16;

/// Brings the items that go `before` the pivot to the front, and counts them.
pub(super) fn partition_block<T>(
    items: &mut [T],
    pivot: &T,
    before: &impl Fn(&T, &T) -> bool,
) -> usize {
    if size_of::<T>() <= NARROW_BYTES {
        lomuto(items, pivot, before)
    } else {
        hoare(items, pivot, before)
    }
}

/// Lomuto's partition, which here swaps every item, whatever the comparison says.
fn lomuto<T>(items: &mut [T], pivot: &T, before: &impl Fn(&T, &T) -> bool) -> usize {
    let mut count = 0;
    for index in 0..items.len() {
        let goes_before = before(&items[index], pivot);
        items.swap(count, index);
        count += usize::from(goes_before);
    }
    count
}

/// Hoare's partition works inwards from both ends, and moves only the items that are on the wrong
/// side. As in BlockQuicksort, it finds those a window at a time, so that it need not branch.
fn hoare<T>(items: &mut [T], pivot: &T, before: &impl Fn(&T, &T) -> bool) -> usize {
    // The items from `low` to `high` have not been compared yet.
    let (mut low, mut high) = (0, items.len());
    let (mut front, mut back) = (Misplaced::new(), Misplaced::new());
    // The start of the front window, and the last index of the back one, whose offsets count down.
    let (mut front_base, mut back_base) = (0, 0);
    while low < high {
        if front.offsets().is_empty() {
            let window = &items[low..high.min(low + WINDOW)];
            front.find(window.iter(), |item| !before(item, pivot));
            (front_base, low) = (low, low + window.len());
        }
        if back.offsets().is_empty() {
            let window = &items[low.max(high.saturating_sub(WINDOW))..high];
            back.find(window.iter().rev(), |item| before(item, pivot));
            (back_base, high) = (high - 1, high - window.len());
        }
        let pairs = front.offsets().iter().zip(back.offsets());
        let count = pairs.len();
        for (&a, &b) in pairs {
            items.swap(front_base + usize::from(a), back_base - usize::from(b));
        }
        front.pending.start += count;
        back.pending.start += count;
    }
    // One window may have items left with no partner. They go to the boundary, which moves.
    for &offset in front.offsets().iter().rev() {
        low -= 1;
        items.swap(front_base + usize::from(offset), low);
    }
    for &offset in back.offsets().iter().rev() {
        items.swap(back_base - usize::from(offset), low);
        low += 1;
    }
    low
}

/// How many items are compared at once. An offset in a window fits in a byte.
const WINDOW: usize = 256;

/// The items of one window that are on the wrong side of the pivot.
struct Misplaced {
    offsets: [u8; WINDOW],
    /// Which of `offsets` have not been swapped yet.
    pending: Range<usize>,
}

impl Misplaced {
    fn new() -> Self {
        Self {
            offsets: [0; WINDOW],
            pending: 0..0,
        }
    }

    fn offsets(&self) -> &[u8] {
        &self.offsets[self.pending.clone()]
    }

    fn find<I>(&mut self, window: impl Iterator<Item = I>, is_misplaced: impl Fn(I) -> bool) {
        let mut count = 0;
        for (offset, item) in window.enumerate() {
            // The remainder changes nothing, but spares a bounds check.
            self.offsets[count % WINDOW] = offset as u8;
            count += usize::from(is_misplaced(item));
        }
        self.pending = 0..count;
    }
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use super::*;

    type Wide = [usize; 4];

    fn partition(items: &mut [Wide], pivot: usize) -> usize {
        partition_block(items, &[pivot; 4], &|a, b| a[0] < b[0])
    }

    #[test]
    fn wide_items_are_partitioned_at_every_length_around_the_windows() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in (0..4).flat_map(|windows| windows * WINDOW..windows * WINDOW + 3) {
            for pivot in [0, 1, len / 10, len / 2, len - len / 10, len] {
                let mut items = Vec::from_iter((0..len).map(|key| [key; 4]));
                random.shuffle(&mut items);
                let count = partition(&mut items, pivot);
                assert_eq!(count, pivot.min(len));
                items[..count].sort_unstable();
                items[count..].sort_unstable();
                assert!(items.into_iter().eq((0..len).map(|key| [key; 4])));
            }
        }
    }

    #[test]
    fn wide_items_on_the_right_side_stay_where_they_are() {
        let sorted = Vec::from_iter((0..1000).map(|key| [key; 4]));
        let mut items = sorted.clone();
        items.swap(3, 990);
        assert_eq!(partition(&mut items, 500), 500);
        assert!(items == sorted);
    }
}
