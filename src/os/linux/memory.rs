//! Resident memory and address space.

#![allow(unsafe_code)]

use std::env;
use std::ptr::NonNull;

use super::proc;

/// What glibc's `malloc` maps for a new thread, and for how many threads on each core.
const ARENA_SIZE: usize = if usize::BITS > 32 { 64 << 20 } else { 1 << 20 };
const ARENAS_PER_CORE: usize = if usize::BITS > 32 { 8 } else { 2 };

pub(crate) fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Takes the whole pages of a block out of resident memory. `free` alone does that only for
/// blocks at the top of the heap.
///
/// # Safety
/// The caller owns `len` bytes at `start`, and has no more use for their contents.
pub(crate) unsafe fn release_memory(start: NonNull<u8>, len: usize) {
    let page = page_size();
    let skip = start.align_offset(page);
    let len = len.saturating_sub(skip) / page * page;
    if len > 0 {
        // SAFETY: the range lies within the caller's block, which may be zeroed.
        unsafe { libc::madvise(start.add(skip).as_ptr().cast(), len, libc::MADV_DONTNEED) };
    }
}

/// The most bytes that the process may map. Every program makes this call as it starts.
pub(crate) fn address_space_limit() -> Option<usize> {
    let mut limit = libc::rlimit {
        rlim_cur: libc::RLIM_INFINITY,
        rlim_max: libc::RLIM_INFINITY,
    };
    // SAFETY: the pointer is to a live `rlimit`, for the call to write.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    let limit = Some(limit.rlim_cur).filter(|&bytes| bytes != libc::RLIM_INFINITY)?;
    limit.try_into().ok()
}

/// The bytes that count against [`address_space_limit`].
pub(crate) fn mapped_bytes() -> Option<usize> {
    proc::number("/proc/self/status", "VmSize:")?.checked_mul(1024)
}

/// What the C library may map for each new thread beside its stack, and for all together. It never
/// unmaps that, but passes it on to later threads. Another global allocator does not prevent it.
pub(crate) fn arena_bytes() -> (usize, usize) {
    if cfg!(not(target_env = "gnu")) {
        return (0, 0);
    }
    let chosen = env::var("MALLOC_ARENA_MAX").ok();
    let chosen = chosen.and_then(|text| text.parse().ok());
    let arenas = chosen.filter(|&count| count > 0).unwrap_or_else(|| {
        // SAFETY: `sysconf` has no preconditions.
        let cores = unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) };
        ARENAS_PER_CORE * cores.max(1) as usize
    });
    (ARENA_SIZE, ARENA_SIZE.saturating_mul(arenas))
}
