//! What this process has used, as Linux accounts for it.

use std::fs;

/// The size of the resident set.
pub fn resident_bytes() -> usize {
    status_bytes("VmRSS:")
}

/// A size that `/proc/self/status` gives.
pub fn status_bytes(field: &str) -> usize {
    let status = fs::read_to_string("/proc/self/status").expect("procfs is mounted");
    let kibibytes: Option<usize> = status.lines().find_map(|line| {
        line.strip_prefix(field)?
            .strip_suffix("kB")?
            .trim()
            .parse()
            .ok()
    });
    kibibytes.expect("the status has the field") * 1024
}

/// The CPU time of all threads so far.
#[cfg(target_os = "linux")]
pub fn cpu_time() -> std::time::Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the pointer is to a live `timespec`, which is all that the call writes.
    let status = unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &raw mut time) };
    assert_eq!(status, 0, "the process has a CPU clock");
    std::time::Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
