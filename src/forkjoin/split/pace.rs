//! How long a thread's next chunk and its strides are, going by how long its last chunk took.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Instant;

use crate::forkjoin::join::offer;

/// The grain doubles while a chunk takes less than this: some hundred times the cost of a join
/// and a look at the clock, and short beside a wake.
const SHORT_NANOS: u64 = 10_000;

/// A chunk is about twice the one before, or no longer than short. It is overdue once it has taken
/// twice that and this much more, which is about what cutting it again costs.
const GRACE_NANOS: u64 = 3_000;

/// No chunk is more than this share of a worker's part of the range. A shorter run of slow
/// items waits for a signal to spread, which costs a helper a sleep and a wake.
const CHUNKS_PER_WORKER: usize = 4;

/// A stride takes up to this long, which is some tens of times the cost of starting one.
const STRIDE_NANOS: u64 = 128;

/// No stride is more than this share of the range. That costs a short loop a fraction of a
/// microsecond, and bounds the slow items that one thread can be left with.
const MIN_STRIDES: usize = 128;

/// Nor is one longer than this, which is enough for the widest vectors, whatever the clock says.
const MAX_STRIDE: usize = 1024;

/// What the threads of one loop have in common.
pub(crate) struct Limits {
    max_grain: usize,
    max_stride: usize,
    started: Instant,
}

impl Limits {
    #[inline]
    pub(crate) fn new(len: usize, workers: usize) -> Self {
        Self {
            max_grain: (len / (CHUNKS_PER_WORKER * workers)).max(1),
            max_stride: (len / MIN_STRIDES).clamp(1, MAX_STRIDE),
            started: Instant::now(),
        }
    }

    #[inline]
    fn clock(&self) -> u64 {
        self.started.elapsed().as_nanos() as u64
    }
}

/// One thread's progress. It is atomic only because a half that may be stolen refers to it, and it
/// publishes nothing, so all accesses are relaxed.
///
/// It has a cache line to itself, since it changes beside what other threads read at each stride.
#[repr(align(64))]
pub(crate) struct Pace<'a> {
    limits: &'a Limits,
    grain: AtomicUsize,
    stride: AtomicUsize,
    /// When the last chunk ended, in nanoseconds since the loop started.
    clock: AtomicU64,
    /// How long that chunk took.
    took: AtomicU64,
}

impl<'a> Pace<'a> {
    #[inline]
    pub(crate) fn new(limits: &'a Limits) -> Self {
        Self {
            limits,
            grain: AtomicUsize::new(1),
            stride: AtomicUsize::new(1),
            clock: AtomicU64::new(0),
            took: AtomicU64::new(0),
        }
    }

    #[inline]
    pub(crate) fn grain(&self) -> usize {
        self.grain.load(Relaxed)
    }

    /// A power of two, so that a vectorised stride has no remainder.
    #[inline]
    pub(crate) fn stride(&self) -> usize {
        self.stride.load(Relaxed)
    }

    #[cfg(feature = "rayon")]
    #[inline]
    pub(crate) fn max_stride(&self) -> usize {
        self.limits.max_stride
    }

    /// Runs `left` and offers `right`, which learns its thread's pace, and whether it was stolen.
    #[inline]
    pub(crate) fn join<L, R: Send>(
        &self,
        left: impl FnOnce() -> L,
        right: impl FnOnce(&Self, bool) -> R + Send,
    ) -> (L, R) {
        offer(left, move |stolen| {
            let thief = stolen.then(|| Self {
                limits: self.limits,
                grain: AtomicUsize::new(self.grain()),
                stride: AtomicUsize::new(self.stride()),
                clock: AtomicU64::new(self.limits.clock()),
                took: AtomicU64::new(self.took.load(Relaxed)),
            });
            right(thief.as_ref().unwrap_or(self), stolen)
        })
    }

    /// Ends a chunk of `len` items, and fits the grain to it.
    pub(super) fn fit(&self, len: usize) {
        match self.lap(len) / SHORT_NANOS {
            0 => self.double(len),
            times => self.set_grain(len / usize::try_from(times).unwrap_or(usize::MAX)),
        }
    }

    /// Ends a chunk of `len` items, fits the stride to it, and returns how long it took.
    pub(crate) fn lap(&self, len: usize) -> u64 {
        let now = self.limits.clock();
        let took = now.saturating_sub(self.clock.load(Relaxed));
        self.clock.store(now, Relaxed);
        self.took.store(took, Relaxed);
        let stride = (len as u64).saturating_mul(STRIDE_NANOS) / took.max(1);
        let stride = stride.clamp(1, self.limits.max_stride as u64);
        self.stride.store(1 << stride.ilog2(), Relaxed);
        took
    }

    /// Allows chunks of twice `len`, and one more, since halving leaves pieces that differ by one.
    pub(crate) fn double(&self, len: usize) {
        self.set_grain(len.saturating_mul(2).saturating_add(1).max(self.grain()));
    }

    /// Starts again from single items if the chunk under way is overdue, and returns whether it is.
    pub(super) fn restart_if_overdue(&self) -> bool {
        let now = self.limits.clock();
        let expected = self.took.load(Relaxed).saturating_mul(2).min(SHORT_NANOS);
        let overdue = now.saturating_sub(self.clock.load(Relaxed)) > 2 * expected + GRACE_NANOS;
        if overdue {
            self.grain.store(1, Relaxed);
            self.stride.store(1, Relaxed);
            self.clock.store(now, Relaxed);
        }
        overdue
    }

    fn set_grain(&self, grain: usize) {
        self.grain
            .store(grain.clamp(1, self.limits.max_grain), Relaxed);
    }
}
