//! The process's own timer thread, for timers that no pool serves.
//!
//! The child of a `fork` inherits no thread, and perhaps a held lock. So it starts a thread of its own.

use std::sync::{Arc, Barrier, Mutex, PoisonError};
use std::time::Instant;

use crate::os::{self, PerProcess};
use crate::sleep::Parker;
use crate::timer_store::{Shard, TimerStore};

/// `None` until the thread has been started.
static STORE: PerProcess<Mutex<Option<Arc<TimerStore>>>> = PerProcess::new(Mutex::default);

/// The shard that the thread serves. It never closes.
///
/// # Panics
/// If the thread cannot be started. The next call tries again.
pub(super) fn shard() -> Arc<Shard> {
    let mut store = STORE.get().lock().unwrap_or_else(PoisonError::into_inner);
    store.get_or_insert_with(start).shard(0)
}

fn start() -> Arc<TimerStore> {
    let parker = Arc::new(Parker::default());
    let store = Arc::new(TimerStore::new(1, &parker));
    let served = Arc::clone(&store);
    let started = Arc::new(Barrier::new(2));
    let starting = Arc::clone(&started);
    let serve = move || {
        starting.wait();
        os::favour_latency();
        loop {
            os::wait_until(served.fire(Instant::now()), |until| parker.park(until));
        }
    };
    if let Err(error) = std::thread::Builder::new()
        .name("skua-timer".into())
        .spawn(serve)
    {
        panic!("skua could not start its timer thread: {error}");
    }
    // A thread holds a lock of std's as it starts, and the caller may be about to fork.
    started.wait();
    store
}
