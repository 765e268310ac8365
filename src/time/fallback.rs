//! The process's own timer thread, for timers that no pool serves.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use crate::deadlines::{Deadlines, Shard};
use crate::os;
use crate::sleep::Parker;

static DEADLINES: Mutex<Option<Arc<Deadlines>>> = Mutex::new(None);

/// The shard that the thread serves. It never closes.
///
/// # Panics
/// If the thread cannot be started. The next call tries again.
pub(super) fn shard() -> Arc<Shard> {
    let mut running = DEADLINES.lock().unwrap_or_else(PoisonError::into_inner);
    running.get_or_insert_with(start).shard(0)
}

fn start() -> Arc<Deadlines> {
    let parker = Arc::new(Parker::default());
    let deadlines = Arc::new(Deadlines::new(1, &parker));
    let kept = Arc::clone(&deadlines);
    let keep = move || {
        os::favour_latency();
        loop {
            parker.park(kept.fire(Instant::now()));
        }
    };
    if let Err(error) = std::thread::Builder::new()
        .name("skua-timer".into())
        .spawn(keep)
    {
        panic!("skua could not start its timer thread: {error}");
    }
    deadlines
}
