//! The traits by which a queue turns its entries into raw pointers and back.

#![allow(unsafe_code)]

use crate::sync::AtomicPtr;

/// An owning value that fits in one pointer.
///
/// # Safety
/// `into_raw` returns an address that is aligned to at least two bytes, and is not null.
pub(crate) unsafe trait Pointer: Send + Sized {
    fn into_raw(self) -> *mut ();

    /// # Safety
    /// `raw` came from `into_raw`, and is turned back only once.
    unsafe fn from_raw(raw: *mut ()) -> Self;
}

/// A pointer to something with room for a link, so that queueing it allocates nothing.
///
/// # Safety
/// Between `into_raw` and `from_raw` the link stays valid, and nothing else touches it.
pub(crate) unsafe trait Linked: Pointer {
    /// # Safety
    /// `raw` came from `into_raw`, and is not turned back during `'a`.
    unsafe fn link<'a>(raw: *mut ()) -> &'a AtomicPtr<()>;
}
