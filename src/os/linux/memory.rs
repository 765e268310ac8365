//! Resident memory.

use std::ptr::NonNull;

/// Takes the whole pages of a block out of resident memory. `free` alone does that only for
/// blocks at the top of the heap.
///
/// # Safety
/// The caller owns `len` bytes at `start`, and has no more use for their contents.
pub(crate) unsafe fn release_memory(start: NonNull<u8>, len: usize) {
    // SAFETY: `sysconf` has no preconditions.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let skip = start.align_offset(page);
    let len = len.saturating_sub(skip) / page * page;
    if len > 0 {
        // SAFETY: the range lies within the caller's block, which may be zeroed.
        unsafe { libc::madvise(start.add(skip).as_ptr().cast(), len, libc::MADV_DONTNEED) };
    }
}
