//! Merges two sorted runs on one thread, through a buffer.
//!
//! std's stable sort could do this, but it would first compare every item with its neighbour to find
//! the runs, which doubles the comparisons.
//!
//! Which run the next item comes from cannot be predicted, so the merge does not branch on that. Each
//! step then has to wait for the one before. So it works from both ends at once, and the processor
//! overlaps the two chains of steps.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr;

/// Merges the runs before and after `seam`, and keeps equal items in order. Whatever `is_less`
/// answers, and even if it panics, `items` ends up with each of its items once.
pub(super) fn merge<T>(items: &mut [T], seam: usize, is_less: &impl Fn(&T, &T) -> bool) {
    // Its length stays zero, so it drops no item.
    let mut buffer = Vec::with_capacity(items.len());
    let mut merge = Merge::new(items, seam, &mut buffer);
    // A pair of steps takes at most two items from a run. Counting them out beforehand spares each
    // step a check, and keeps the two ends apart even if `is_less` is no total order.
    while let pairs @ 1.. = merge.shorter_run() / 2 {
        for _ in 0..pairs {
            // SAFETY: neither run is empty before either step, as said above.
            unsafe {
                merge.place_least(is_less);
                merge.place_greatest(is_less);
            }
        }
    }
    while merge.shorter_run() > 0 {
        // SAFETY: neither run is empty.
        unsafe { merge.place_least(is_less) };
    }
}

/// A range of places, as its first one and the one after its last.
struct Places<T> {
    start: *mut T,
    end: *mut T,
}

impl<T> Places<T> {
    fn len(&self) -> usize {
        (self.end.addr() - self.start.addr()) / size_of::<T>()
    }
}

/// A merge under way. The items that have yet to be placed are owned by `left` and `right`, which lie
/// in the buffer. `gap` is the middle of the slice: it holds no item, and is as long as those two.
struct Merge<'a, T> {
    left: Places<T>,
    right: Places<T>,
    gap: Places<T>,
    borrows: PhantomData<&'a mut [T]>,
}

impl<'a, T> Merge<'a, T> {
    /// Moves all of `items` to the spare capacity of `buffer`. The result must be dropped.
    fn new(items: &'a mut [T], seam: usize, buffer: &'a mut Vec<T>) -> Self {
        let len = items.len();
        assert!(seam <= len && size_of::<T>() > 0);
        let copy = buffer.spare_capacity_mut()[..len].as_mut_ptr().cast::<T>();
        let slice = items.as_mut_ptr();
        // SAFETY: both have `len` places, and are borrowed apart. Our `drop` moves the items back.
        unsafe {
            ptr::copy_nonoverlapping(slice, copy, len);
            let places = |base: *mut T, start, end| Places {
                start: base.add(start),
                end: base.add(end),
            };
            Self {
                left: places(copy, 0, seam),
                right: places(copy, seam, len),
                gap: places(slice, 0, len),
                borrows: PhantomData,
            }
        }
    }

    fn shorter_run(&self) -> usize {
        self.left.len().min(self.right.len())
    }

    /// Moves the least item to the start of the gap. Of two equal ones it takes the left.
    ///
    /// # Safety
    /// Neither run is empty.
    #[inline(always)]
    unsafe fn place_least(&mut self, is_less: &impl Fn(&T, &T) -> bool) {
        let (left, right) = (self.left.start, self.right.start);
        // SAFETY: each run has a first item, and so the gap has a first place. Nothing moves before
        // the comparison has returned, so a panic finds the merge as it was.
        unsafe {
            let takes_right = is_less(&*right, &*left);
            ptr::copy_nonoverlapping(if takes_right { right } else { left }, self.gap.start, 1);
            self.left.start = left.add(usize::from(!takes_right));
            self.right.start = right.add(usize::from(takes_right));
            self.gap.start = self.gap.start.add(1);
        }
    }

    /// Moves the greatest item to the end of the gap. Of two equal ones it takes the right.
    ///
    /// # Safety
    /// Neither run is empty.
    #[inline(always)]
    unsafe fn place_greatest(&mut self, is_less: &impl Fn(&T, &T) -> bool) {
        // SAFETY: as in `place_least`, with the last items and the last place.
        unsafe {
            let (left, right) = (self.left.end.sub(1), self.right.end.sub(1));
            let takes_left = is_less(&*right, &*left);
            self.gap.end = self.gap.end.sub(1);
            ptr::copy_nonoverlapping(if takes_left { left } else { right }, self.gap.end, 1);
            self.left.end = left.add(usize::from(!takes_left));
            self.right.end = right.add(usize::from(takes_left));
        }
    }
}

/// Fills the gap with what is left. After a whole merge that is the rest of one run, which belongs
/// there. After a panic it is both.
impl<T> Drop for Merge<'_, T> {
    fn drop(&mut self) {
        let (left_len, right_len) = (self.left.len(), self.right.len());
        // SAFETY: the gap is as long as the two runs together, and is not in the buffer.
        unsafe {
            ptr::copy_nonoverlapping(self.left.start, self.gap.start, left_len);
            ptr::copy_nonoverlapping(self.right.start, self.gap.start.add(left_len), right_len);
        }
    }
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use std::cell::{Cell, RefCell};
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

    use super::*;

    /// Every length up to 12 with every seam, and a few longer ones.
    fn shapes() -> impl Iterator<Item = (usize, usize)> {
        let short = (0..=12).flat_map(|len| (0..=len).map(move |seam| (len, seam)));
        short.chain([(100, 3), (100, 50), (101, 97)])
    }

    #[test]
    fn it_keeps_equal_items_in_order_and_compares_less_than_once_for_each() {
        let mut random = fastrand::Rng::with_seed(1);
        for (len, seam) in shapes() {
            for keys in [1, 3, 200] {
                let mut items = Vec::from_iter((0..len).map(|place| (random.u8(..keys), place)));
                items[..seam].sort();
                items[seam..].sort();
                let (mut expected, calls) = (items.clone(), Cell::new(0));
                expected.sort();
                merge(&mut items, seam, &|a, b| {
                    calls.set(calls.get() + 1);
                    a.0 < b.0
                });
                assert_eq!(items, expected);
                assert!(calls.get() < len.max(1));
            }
        }
    }

    #[test]
    fn a_comparison_that_lies_and_then_panics_loses_no_item_and_no_change_to_one() {
        let random = RefCell::new(fastrand::Rng::with_seed(1));
        for (len, seam) in shapes() {
            for good_calls in 0..=len {
                let mut items = Vec::from_iter((0..len).map(|n| (Box::new(n), Cell::new(0))));
                let calls = Cell::new(0);
                _ = catch_unwind(AssertUnwindSafe(|| {
                    merge(&mut items, seam, &|a, b| {
                        a.1.set(a.1.get() + 1);
                        b.1.set(b.1.get() + 1);
                        if calls.replace(calls.get() + 1) == good_calls {
                            resume_unwind(Box::new(()));
                        }
                        random.borrow_mut().bool()
                    });
                }));
                let changes: usize = items.iter().map(|item| item.1.get()).sum();
                assert_eq!(changes, 2 * calls.get());
                items.sort();
                assert!(items.into_iter().map(|item| *item.0).eq(0..len));
            }
        }
    }
}
