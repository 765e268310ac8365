//! A timer thread for the whole process. It serves timers that are polled outside any pool, or
//! whose pool has stopped.
//!
//! The child of a `fork` does not inherit this thread, and may inherit its lock while that is
//! locked. So the child starts a thread of its own.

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
    // A thread holds one of std's locks while it starts. Wait until that is over, so that a caller
    // which forks next does not leave the lock locked in its child.
    started.wait();
    store
}
