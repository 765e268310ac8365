//! The process's own timer thread, for timers that no pool serves.
//!
//! The child of a `fork` inherits no thread, and perhaps a held lock. So it makes a slot of its own.

use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::sync::{Arc, Barrier, Mutex, PoisonError};
use std::time::Instant;

use crate::os;
use crate::sleep::Parker;
use crate::timer_store::{Shard, TimerStore};

/// Null, or the newest slot. One that has been here is never freed.
static SLOT: AtomicPtr<Slot> = AtomicPtr::new(ptr::null_mut());

struct Slot {
    forks: usize,
    running: Mutex<Option<Arc<TimerStore>>>,
    /// Keeps the parent's slot within a leak checker's reach.
    _inherited: Option<&'static Slot>,
}

/// The shard that the thread serves. It never closes.
///
/// # Panics
/// If the thread cannot be started. The next call tries again.
pub(super) fn shard() -> Arc<Shard> {
    let mut running = slot()
        .running
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    running.get_or_insert_with(start).shard(0)
}

/// This process's slot.
#[allow(unsafe_code)]
fn slot() -> &'static Slot {
    os::watch_forks();
    loop {
        // Acquire: pairs with the exchange below.
        let newest = SLOT.load(Acquire);
        // SAFETY: it is null, or a slot that is never freed.
        let inherited = match unsafe { newest.as_ref() } {
            Some(slot) if slot.forks == os::generation() => return slot,
            inherited => inherited,
        };
        let own = Box::into_raw(Box::new(Slot {
            forks: os::generation(),
            running: Mutex::new(None),
            _inherited: inherited,
        }));
        // AcqRel: pairs with the load above.
        if SLOT.compare_exchange(newest, own, AcqRel, Acquire).is_err() {
            // SAFETY: it comes from a box, and no other thread has seen it.
            drop(unsafe { Box::from_raw(own) });
        }
    }
}

fn start() -> Arc<TimerStore> {
    let parker = Arc::new(Parker::default());
    let deadlines = Arc::new(TimerStore::new(1, &parker));
    let kept = Arc::clone(&deadlines);
    let started = Arc::new(Barrier::new(2));
    let starting = Arc::clone(&started);
    let keep = move || {
        starting.wait();
        os::favour_latency();
        loop {
            os::wait_until(kept.fire(Instant::now()), |until| parker.park(until));
        }
    };
    if let Err(error) = std::thread::Builder::new()
        .name("skua-timer".into())
        .spawn(keep)
    {
        panic!("skua could not start its timer thread: {error}");
    }
    // A thread holds a lock of std's as it starts, and the caller may be about to fork.
    started.wait();
    deadlines
}
