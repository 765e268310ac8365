//! How many threads and how much memory a run may take.
//!
//! Its counters are relaxed, so that they add no ordering that could hide a race in the pool.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use support::heap::live_bytes;

/// The monitor, and the thread that drives tokio's I/O when no other can.
const SERVICE_THREADS: usize = 2;

/// What the cell allocator may keep for the process, and what the largest program takes.
const SHARED_BYTES: usize = 4 << 20;

/// A thread's queues, and the pages of its cell cache.
const THREAD_BYTES: usize = 128 << 10;

/// How many of something there are at once, and the most that there were.
#[derive(Default)]
pub struct Gauge {
    now: AtomicUsize,
    peak: AtomicUsize,
}

/// Counts in a gauge until it is dropped.
pub struct Entered(Arc<Gauge>);

impl Gauge {
    pub fn enter(self: &Arc<Self>) -> Entered {
        let now = self.now.fetch_add(1, Relaxed) + 1;
        self.peak.fetch_max(now, Relaxed);
        Entered(self.clone())
    }

    pub fn now(&self) -> usize {
        self.now.load(Relaxed)
    }

    pub fn peak(&self) -> usize {
        self.peak.load(Relaxed)
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        self.0.now.fetch_sub(1, Relaxed);
    }
}

pub struct Bounds {
    pub workers: usize,
    standbys: usize,
    /// The threads of the pool.
    pub threads: Arc<Gauge>,
    /// The calls that may block a thread, and so may need another.
    pub blockers: Arc<Gauge>,
    bytes_before: usize,
}

impl Bounds {
    pub fn new(workers: usize, standbys: usize) -> Self {
        Self {
            workers,
            standbys,
            threads: Arc::default(),
            blockers: Arc::default(),
            bytes_before: live_bytes(),
        }
    }

    pub fn blocking<T>(&self, call: impl FnOnce() -> T) -> T {
        let _blocker = self.blockers.enter();
        call()
    }

    /// Whether the process holds no more than the program's live work accounts for.
    pub fn memory_follows_the_work(&self) -> bool {
        live_bytes() <= self.bytes_before + SHARED_BYTES + THREAD_BYTES * self.threads.peak()
    }

    /// Checks the run, once every thread of it has ended.
    pub fn audit(&self) {
        // A spare thread may be on its way to rest when the next is called, and a worker that is
        // held in a fork may get a thread for a `High` job.
        let (threads, blockers) = (self.threads.peak(), self.blockers.peak());
        let most = 2 * (self.workers + blockers) + self.standbys + SERVICE_THREADS;
        assert!(
            threads <= most,
            "{threads} threads for {} workers and {blockers} calls that block",
            self.workers
        );

        static BEFORE_ANY_RUN: OnceLock<usize> = OnceLock::new();
        let kept = live_bytes().saturating_sub(*BEFORE_ANY_RUN.get_or_init(|| self.bytes_before));
        assert!(kept <= SHARED_BYTES, "the runs have left {kept} bytes");
    }
}
