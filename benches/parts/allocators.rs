//! Where the job system's jobs live.

use std::alloc::Layout;
use std::ptr::NonNull;

use crate::alloc;

/// Gives values a place in memory. Any thread may free one.
pub trait Allocator {
    fn place<T>(value: T) -> NonNull<T>;

    /// Drops the value and frees its place.
    ///
    /// # Safety
    /// `place` came from [`Allocator::place`] of this type, and is not used again.
    unsafe fn free<T>(place: NonNull<T>);
}

/// The global allocator, which in this target is the system's.
pub enum System {}

impl Allocator for System {
    fn place<T>(value: T) -> NonNull<T> {
        NonNull::from(Box::leak(Box::new(value)))
    }

    unsafe fn free<T>(place: NonNull<T>) {
        // SAFETY: it came from a box, and the caller gives it up.
        drop(unsafe { Box::from_raw(place.as_ptr()) });
    }
}

/// skua's thread-local free lists.
pub enum Cells {}

impl Allocator for Cells {
    fn place<T>(value: T) -> NonNull<T> {
        let place = alloc::allocate(Layout::new::<T>()).cast();
        // SAFETY: the cell is ours, and has the size and alignment of a `T`.
        unsafe { place.write(value) };
        place
    }

    unsafe fn free<T>(place: NonNull<T>) {
        // SAFETY: `place` wrote a `T` there, and the caller gives it up.
        unsafe { place.drop_in_place() };
        // SAFETY: it was allocated with this layout, and is not used again.
        unsafe { alloc::free(place.cast(), Layout::new::<T>()) };
    }
}
