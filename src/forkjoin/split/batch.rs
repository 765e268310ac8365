//! How many items a thread runs at once. It can neither share nor stop a batch that has begun.
//!
//! There are three rules.
//!
//! 1. **Start at one, and double.** A thread's first batch, in a loop or in a piece that it stole,
//!    is one item, so the first items spread one by one. Each batch may be twice as long as the one
//!    before, so cheap items soon run in long batches. At each of the pool's *signals* the thread
//!    starts from one again. The pool signals when a thread finds no work, and at each tick of the
//!    monitor. So the signals stand in for a clock: slow items never get into long batches.
//! 2. **Stay short beside the loop, and beside its rest.** Items may turn slow without warning, and
//!    those that share a batch are then left to one thread. That costs most at the loop's end,
//!    where the other threads have nothing else to do.
//! 3. **Be coarse among many joins.** The first two rules cut a loop into about a hundred batches,
//!    which is too many for a short loop inside another. Such a loop finds at its start that `join`
//!    is keeping its halves, because this thread has enough on offer. It is then cut only into two
//!    batches for each worker, as rayon would cut it, until the next signal.

use std::mem;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crate::forkjoin::join::offer;
use crate::scheduler::{Scheduler, current};

/// No batch is longer than this. Even vectorised items then take far longer than a join does.
const MAX_BATCH: usize = 4096;

/// By rule 2, no batch is more than this fraction of the loop.
const LOOP_FRACTION: usize = 64;

/// By rule 2, no batch is more than this fraction of the items from its start to the loop's end.
const REST_FRACTION: usize = 4;

/// By rule 3, a coarse loop has this many batches for each worker.
const COARSE_BATCHES_PER_WORKER: usize = 2;

/// What the threads of one loop have in common.
///
/// Its atomics publish no data, and a stale value only costs time, so all accesses are relaxed.
pub(crate) struct LoopState<'a> {
    pool: &'a Scheduler,
    range: Range<usize>,
    /// The pool's count of signals when the loop began.
    first_signals: usize,
    /// The length of a coarse batch, or zero unless the loop began among many joins.
    coarse_len: AtomicUsize,
    /// Whether an item has panicked.
    stopped: AtomicBool,
}

impl<'a> LoopState<'a> {
    #[inline]
    pub(crate) fn new(range: Range<usize>, pool: &'a Scheduler) -> Self {
        Self {
            pool,
            range,
            first_signals: pool.signals(),
            coarse_len: AtomicUsize::new(0),
            stopped: AtomicBool::new(false),
        }
    }

    /// Makes the loop coarse if no item has run yet, and `join` is keeping its halves.
    ///
    /// It is not enough to ask once, before the first piece. A thread often begins to keep halves
    /// only after it has offered one or two of this loop's.
    #[inline]
    pub(crate) fn begin_piece(&self, piece: &Range<usize>) {
        if piece.start == self.range.start
            && current::keeps_halves()
            && self.coarse_len.load(Relaxed) == 0
        {
            let batches = COARSE_BATCHES_PER_WORKER * self.pool.workers();
            let len = self.range.len().div_ceil(batches);
            self.coarse_len.store(len, Relaxed);
        }
    }

    /// The length of a piece that needs no further cut, if rule 3 applies now.
    #[inline]
    pub(crate) fn coarse_len(&self) -> Option<usize> {
        let len = self.coarse_len.load(Relaxed);
        (len > 0 && self.pool.signals() == self.first_signals).then_some(len)
    }

    /// As [`join`](crate::join), and gives each half the batch size of the thread that runs it.
    #[inline]
    pub(crate) fn join<T: Send>(
        &self,
        size: &mut BatchSize,
        left: impl FnOnce(&mut BatchSize) -> T,
        right: impl FnOnce(&mut BatchSize) -> T + Send,
    ) -> (T, T) {
        if current::keeps_halves() {
            return (left(size), right(size));
        }
        offer(size, left, move |size| match size {
            Some(size) => right(size),
            None => right(&mut BatchSize::new(self)),
        })
    }

    /// Runs `part` of the loop unless the loop has stopped, and stops the loop if `part` panics.
    #[inline]
    pub(crate) fn unless_stopped<T>(&self, part: impl FnOnce() -> Option<T>) -> Option<T> {
        struct StopOnPanic<'a>(&'a AtomicBool);

        impl Drop for StopOnPanic<'_> {
            fn drop(&mut self) {
                self.0.store(true, Relaxed);
            }
        }

        if self.stopped.load(Relaxed) {
            return None;
        }
        let guard = StopOnPanic(&self.stopped);
        let output = part();
        mem::forget(guard);
        output
    }
}

/// How far one thread's batches have grown by rule 1.
pub(crate) struct BatchSize {
    len: usize,
    /// The pool's count of signals when `len` was last set to one.
    signals: usize,
}

impl BatchSize {
    #[inline]
    pub(crate) fn new(state: &LoopState<'_>) -> Self {
        Self {
            len: 1,
            signals: state.first_signals,
        }
    }

    /// The most items that a batch may have if it begins now, at the index `start`.
    #[inline]
    pub(super) fn limit(&mut self, state: &LoopState<'_>, start: usize) -> usize {
        if let Some(len) = state.coarse_len() {
            return len.min(MAX_BATCH);
        }
        let signals = state.pool.signals();
        if signals != self.signals {
            *self = Self { len: 1, signals };
        }
        let of_loop = state.range.len() / LOOP_FRACTION;
        let of_rest = (state.range.end - start) / REST_FRACTION;
        self.len.min(of_loop).min(of_rest).clamp(1, MAX_BATCH)
    }

    /// Records a batch of `len` items. The next may have twice as many, and one more, since halving
    /// leaves pieces that differ by one.
    #[inline]
    pub(super) fn grow(&mut self, len: usize) {
        // The caller's copy lies beside the `LoopState`, so a needless write would slow thieves.
        if 2 * len + 1 > self.len {
            self.len = 2 * len + 1;
        }
    }

    /// Takes the next batch off the front of `piece`, or returns `None` if the loop has stopped.
    #[inline]
    pub(crate) fn take(
        &mut self,
        state: &LoopState<'_>,
        piece: &mut Range<usize>,
    ) -> Option<Range<usize>> {
        if state.stopped.load(Relaxed) {
            return None;
        }
        let len = self.limit(state, piece.start).min(piece.len());
        self.grow(len);
        piece.start += len;
        Some(piece.start - len..piece.start)
    }
}
