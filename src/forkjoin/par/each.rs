//! Loops that return nothing.

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use crate::forkjoin::split::{Body, Chunk, split};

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
    split(range, &Each(|stride: Range<usize>| stride.for_each(&f)));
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
    for_each_part(items, 1, |first, part| {
        part.iter_mut()
            .enumerate()
            .for_each(|(offset, item)| f(first + offset, item));
    });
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
    assert!(
        size > 0,
        "the chunk size is zero; pass a size of at least 1"
    );
    for_each_part(items, size, |first, part| {
        part.chunks_mut(size)
            .enumerate()
            .for_each(|(offset, chunk)| f(first + offset, chunk));
    });
}

/// Calls `f` on parts of `items` that consist of whole units of `unit` items, each with the number
/// of its first unit.
fn for_each_part<T: Send>(items: &mut [T], unit: usize, f: impl Fn(usize, &mut [T]) + Sync) {
    let (len, items) = (items.len(), Parts::new(items));
    let run = |units: Range<usize>| {
        let part = units.start * unit..units.end.saturating_mul(unit).min(len);
        // SAFETY: the part is within the slice, and `split` hands out each unit once.
        f(units.start, unsafe { items.part(part) });
    };
    split(0..len.div_ceil(unit), &Each(run));
}

struct Each<F>(F);

impl<F: Fn(Range<usize>) + Sync> Body for Each<F> {
    type Output = ();

    fn run(&self, items: Range<usize>, chunk: &mut Chunk<'_, Self>) -> Option<()> {
        chunk.fold(items, (), |(), stride| (self.0)(stride))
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
    unsafe fn part(&self, range: Range<usize>) -> &'a mut [T] {
        // SAFETY: passed on from the caller.
        unsafe { std::slice::from_raw_parts_mut(self.address(range.start), range.len()) }
    }
}
