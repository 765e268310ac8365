//! The loop that collects a result for each item, straight into its place.

use std::mem::{self, MaybeUninit};
use std::ops::Range;
use std::ptr;

use super::each::Parts;
use crate::forkjoin::split::{Body, Chunk, split};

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
    // SAFETY: the chunks have written every place, and have given the results up.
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

    fn run(&self, items: Range<usize>, chunk: &mut Chunk<'_, Self>) -> Option<Written<U>> {
        let start = self.results.address(items.start).cast::<U>();
        chunk.fold(items, Written { start, len: 0 }, |mut written, stride| {
            for item in &self.items[stride] {
                let result = (self.f)(item);
                // SAFETY: there is a place for each item, `split` hands out each item once, and a
                // chunk's strides follow each other.
                unsafe { start.add(written.len).write(result) };
                written.len += 1;
            }
            written
        })
    }

    /// `split` merges only whole neighbours, so `right` starts where `left` ends.
    fn merge(&self, mut left: Written<U>, right: Written<U>) -> Written<U> {
        left.len += right.into_len();
        left
    }
}
