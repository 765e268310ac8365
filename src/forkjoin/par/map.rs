//! The loop that collects a result for each item, straight into its place.

#![allow(unsafe_code)]

use std::mem::{self, MaybeUninit};
use std::ops::Range;
use std::ptr;

use super::each::Parts;
use crate::forkjoin::split::{Body, split};

/// Returns `f` of each item, in order.
///
/// See [the module](crate::par) for how loops run and panic.
///
/// ```
/// let lines = ["great skua", "arctic skua"].map(String::from);
/// let kinds = skua::par::map(&lines, |line| line.trim_end_matches(" skua"));
/// assert_eq!(kinds, ["great", "arctic"]);
/// ```
///
/// The results change threads, so they must be `Send`:
///
/// ```compile_fail,E0277
/// skua::par::map(&[1, 2], |&n| std::rc::Rc::new(n));
/// ```
pub fn map<'a, T: Sync, U: Send>(items: &'a [T], f: impl Fn(&'a T) -> U + Sync) -> Vec<U> {
    let mut results = Vec::with_capacity(items.len());
    let body = Map {
        items,
        results: Parts::new(results.spare_capacity_mut()),
        f,
    };
    let len = split(0..items.len(), &body).map_or(0, Written::into_len);
    assert_eq!(len, items.len());
    // SAFETY: the batches have written every place, and have given the results up.
    unsafe { results.set_len(len) };
    results
}

struct Map<'a, 'r, T, U, F> {
    items: &'a [T],
    results: Parts<'r, MaybeUninit<U>>,
    f: F,
}

/// Owns a run of finished results, so that a panic drops each of them once.
struct Written<U> {
    /// Has provenance over all of the results, since runs grow by merging.
    start: *mut U,
    len: usize,
}

// SAFETY: it owns its results.
unsafe impl<U: Send> Send for Written<U> {}

impl<U> Written<U> {
    fn into_len(self) -> usize {
        mem::ManuallyDrop::new(self).len
    }
}

impl<U> Drop for Written<U> {
    fn drop(&mut self) {
        // SAFETY: these results are written and ours, and their vector outlives the loop.
        unsafe { ptr::slice_from_raw_parts_mut(self.start, self.len).drop_in_place() };
    }
}

impl<'a, T: Sync, U: Send, F: Fn(&'a T) -> U + Sync> Body for Map<'a, '_, T, U, F> {
    type Output = Written<U>;

    fn run(&self, batch: Range<usize>) -> Written<U> {
        let items = &self.items[batch.clone()];
        let (start, len) = (self.results.address(batch.start).cast::<U>(), items.len());
        // SAFETY: there is a place for each item, and `split` hands out each index once.
        run_batch(items, unsafe { self.results.part(batch) }, &self.f);
        Written { start, len }
    }

    /// `split` merges only whole neighbours, so `right` starts where `left` ends.
    fn merge(&self, mut left: Written<U>, right: Written<U>) -> Written<U> {
        left.len += right.into_len();
        left
    }
}

/// Fills `places`, of which there is one for each item. If `f` panics, it leaves them all empty.
///
/// It is never inlined for the reason that [`each`](super::each) gives, and so that the stack space
/// for a large result is not part of a recursive function's frame.
#[inline(never)]
fn run_batch<'a, T, U>(items: &'a [T], places: &mut [MaybeUninit<U>], f: &impl Fn(&'a T) -> U) {
    let start = places.as_mut_ptr().cast::<U>();
    let mut written = Written { start, len: 0 };
    for item in &items[..places.len()] {
        // SAFETY: `written.len` counts the items so far, so this is one of `places`.
        unsafe { start.add(written.len).write(f(item)) };
        written.len += 1;
    }
    mem::forget(written);
}
