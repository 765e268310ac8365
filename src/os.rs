//! Hints to the operating system. Each only affects speed or memory, so a refusal is ignored,
//! and off Linux they do nothing.

pub(crate) use imp::{favour_latency, release_memory};

#[cfg(all(target_os = "linux", not(miri)))]
mod imp {
    use std::ptr::NonNull;

    use crate::sync::MODEL;

    /// The shortest time slice that Linux grants, in nanoseconds.
    const SHORT_SLICE: u64 = 100_000;

    /// Asks that the calling thread run promptly when woken, even with every core busy.
    ///
    /// Since Linux 6.12 a thread with a shorter slice may preempt one with a longer slice. Its
    /// share of the CPU stays the same, and no privilege is needed. The 50 µs by which timed
    /// waits may overrun are turned off too.
    pub(crate) fn favour_latency() {
        if MODEL {
            return;
        }
        let size = size_of::<libc::sched_attr>();
        // SAFETY: `sched_attr` is plain integers, so zero is a valid value. Each call is given
        // the address and size of `attr` or no pointer at all, and acts on this thread alone.
        unsafe {
            libc::prctl(libc::PR_SET_TIMERSLACK, 1 as libc::c_ulong);
            let mut attr: libc::sched_attr = std::mem::zeroed();
            let known = libc::syscall(libc::SYS_sched_getattr, 0, &raw mut attr, size, 0) == 0;
            if known && attr.sched_policy == libc::SCHED_OTHER as u32 {
                attr.sched_runtime = SHORT_SLICE;
                // Threads that this one starts get the ordinary slice.
                attr.sched_flags = libc::SCHED_FLAG_RESET_ON_FORK as u64;
                libc::syscall(libc::SYS_sched_setattr, 0, &raw const attr, 0);
            }
        }
    }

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
}

#[cfg(not(all(target_os = "linux", not(miri))))]
mod imp {
    pub(crate) fn favour_latency() {}

    pub(crate) unsafe fn release_memory(_start: std::ptr::NonNull<u8>, _len: usize) {}
}
