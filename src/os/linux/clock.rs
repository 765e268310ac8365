//! The clock of a thread's own processor time.

use std::mem::MaybeUninit;
use std::time::Duration;

/// How long the calling thread has had a core.
pub(crate) fn thread_cpu_time() -> Option<Duration> {
    let mut time = MaybeUninit::<libc::timespec>::zeroed();
    // SAFETY: the pointer is valid for a `timespec`, and zeroes are one.
    let (status, time) = unsafe {
        let status = libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, time.as_mut_ptr());
        (status, time.assume_init())
    };
    (status == 0).then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}
