//! What Linux tells about this process.

use std::fs;
use std::path::Path;

/// The number that follows `key` in a `status` file, unless its thread has just ended.
pub fn status_field(directory: impl AsRef<Path>, key: &str) -> Option<u64> {
    let status = fs::read_to_string(directory.as_ref().join("status")).ok()?;
    let rest = status.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

pub fn thread_count() -> u64 {
    status_field("/proc/self", "Threads:").unwrap()
}

#[cfg(feature = "tokio")]
pub fn descriptor_count() -> usize {
    fs::read_dir("/proc/self/fd").unwrap().count()
}

/// For each other thread, its CPU time in ticks and how often it has left a core.
pub fn activity_of_other_threads() -> Vec<Option<[u64; 4]>> {
    let own = fs::canonicalize("/proc/thread-self").unwrap();
    let threads = fs::read_dir("/proc/self/task").unwrap().flatten();
    let others = threads.filter(|thread| own.file_name() != Some(&thread.file_name()));
    others.map(|thread| activity(&thread.path())).collect()
}

fn activity(thread: &Path) -> Option<[u64; 4]> {
    let stat = fs::read_to_string(thread.join("stat")).ok()?;
    // User and system time are the twelfth and thirteenth fields after the name.
    let mut times = stat.rsplit_once(')')?.1.split_whitespace().skip(11);
    Some([
        times.next()?.parse().ok()?,
        times.next()?.parse().ok()?,
        status_field(thread, "voluntary_ctxt_switches:")?,
        status_field(thread, "nonvoluntary_ctxt_switches:")?,
    ])
}
