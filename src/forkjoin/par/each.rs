//! Loops that return nothing.
//!
//! The loop over one batch is a function of its own, which is never inlined and takes the user's
//! closure and the items as reference parameters. Only for parameters does the compiler know that
//! a write to an item cannot change what the closure has captured. Without that it would load the
//! captures again for each item, and could not vectorise.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use crate::forkjoin::split::{Body, split};

/// Calls `f` with each index in `range`. A reversed range is empty.
///
/// See [the module](crate::par) for how loops run and panic.
///
/// ```
/// use std::sync::atomic::{AtomicUsize, Ordering};
///
/// let multiples = AtomicUsize::new(0);
/// skua::par::for_each(0..1000, |n| {
///     if n % 7 == 0 {
///         multiples.fetch_add(1, Ordering::Relaxed);
///     }
/// });
/// assert_eq!(multiples.into_inner(), 143);
/// ```
///
/// Several threads share `f`, so it must be `Sync`:
///
/// ```compile_fail,E0277
/// let count = std::cell::Cell::new(0);
/// skua::par::for_each(0..10, |_| count.set(count.get() + 1));
/// ```
pub fn for_each(range: Range<usize>, f: impl Fn(usize) + Sync) {
    #[inline(never)]
    fn run_batch(indices: Range<usize>, f: &impl Fn(usize)) {
        indices.for_each(f);
    }

    split(range, &Each(|indices| run_batch(indices, &f)));
}

/// Calls `f` with the index of each item, and the item.
///
/// See [the module](crate::par) for how loops run and panic.
///
/// ```
/// let mut squares = [0; 5];
/// skua::par::for_each_mut(&mut squares, |index, square| *square = index * index);
/// assert_eq!(squares, [0, 1, 4, 9, 16]);
/// ```
pub fn for_each_mut<T: Send>(items: &mut [T], f: impl Fn(usize, &mut T) + Sync) {
    #[inline(never)]
    fn run_batch<T>(first: usize, items: &mut [T], f: &impl Fn(usize, &mut T)) {
        for (offset, item) in items.iter_mut().enumerate() {
            f(first + offset, item);
        }
    }

    let (len, parts) = (items.len(), Parts::new(items));
    // SAFETY: the batch is within the slice, and `split` hands out each index once.
    let run = |batch: Range<usize>| run_batch(batch.start, unsafe { parts.part(batch) }, &f);
    split(0..len, &Each(run));
}

/// Calls `f` with the number of each chunk of `size` items, and the chunk. The last may be shorter.
///
/// See [the module](crate::par) for how loops run and panic.
///
/// # Panics
/// If `size` is zero.
///
/// ```
/// let mut pixels = [0; 7];
/// skua::par::chunks_mut(&mut pixels, 3, |row, pixels| pixels.fill(row));
/// assert_eq!(pixels, [0, 0, 0, 1, 1, 1, 2]);
/// ```
#[track_caller]
pub fn chunks_mut<T: Send>(items: &mut [T], size: usize, f: impl Fn(usize, &mut [T]) + Sync) {
    #[inline(never)]
    fn run_batch<T>(first: usize, items: &mut [T], size: usize, f: &impl Fn(usize, &mut [T])) {
        for (offset, chunk) in items.chunks_mut(size).enumerate() {
            f(first + offset, chunk);
        }
    }

    assert!(
        size > 0,
        "the chunk size is zero; pass a size of at least 1"
    );
    let (len, parts) = (items.len(), Parts::new(items));
    let run = |chunks: Range<usize>| {
        let part = chunks.start * size..chunks.end.saturating_mul(size).min(len);
        // SAFETY: the part is within the slice, and `split` hands out each chunk's number once.
        run_batch(chunks.start, unsafe { parts.part(part) }, size, &f);
    };
    split(0..len.div_ceil(size), &Each(run));
}

/// A loop that calls a closure with each batch.
struct Each<F>(F);

impl<F: Fn(Range<usize>) + Sync> Body for Each<F> {
    type Output = ();

    fn run(&self, batch: Range<usize>) {
        (self.0)(batch);
    }

    fn merge(&self, (): (), (): ()) {}
}

/// A mutable slice of which several threads take parts.
pub(super) struct Parts<'a, T> {
    start: NonNull<T>,
    items: PhantomData<&'a mut [T]>,
}

// SAFETY: sharing it only lets each thread have items of its own, as `split_at_mut` would.
unsafe impl<T: Send> Sync for Parts<'_, T> {}

impl<'a, T> Parts<'a, T> {
    pub(super) fn new(items: &'a mut [T]) -> Self {
        Self {
            start: NonNull::from(items).cast(),
            items: PhantomData,
        }
    }

    pub(super) fn address(&self, index: usize) -> *mut T {
        self.start.as_ptr().wrapping_add(index)
    }

    /// # Safety
    /// `range` is within the slice, and overlaps no other that is taken.
    pub(super) unsafe fn part(&self, range: Range<usize>) -> &'a mut [T] {
        // SAFETY: passed on from the caller.
        unsafe {
            std::slice::from_raw_parts_mut(self.address(range.start), range.end - range.start)
        }
    }
}
