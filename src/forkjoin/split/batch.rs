//! How much of a loop a thread takes on at once.
//!
//! A *kept* piece is one that a thread runs without offering any of it, which saves the joins. They
//! are costly while an idle thread is watching the deque. The thread can still share the rest between two batches.
//! A batch that has begun can be neither shared nor stopped. Three rules set the lengths of both.
//!
//! 1. **Take on only as much as has gone well.** A thread keeps, or runs as a batch, at most one
//!    item more than it has finished since it joined the loop. So the first items spread one by one,
//!    and cheap items soon run in long batches. The count starts again at each of the pool's
//!    *signals*, which come when a thread finds no work, and at each tick of the monitor. They stand
//!    in for a clock: slow items never get into long batches.
//! 2. **Keep batches short beside the loop, and beside its rest.** Items may turn slow without
//!    warning, and those that share a batch are then left to one thread. That costs most at the
//!    loop's end, where the other threads have nothing else to do.
//! 3. **Be coarse among many joins.** The first two rules cut a loop into up to a hundred batches,
//!    which is too many for a short loop inside another. Such a loop finds at its start that `join`
//!    is keeping its halves, because this thread has enough on offer. Until the next signal it is
//!    then cut only into about two batches for each worker, as rayon would cut it.

use std::mem;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::forkjoin::join::offer;
use crate::scheduler::{Scheduler, current};

/// No batch is longer than this. Even vectorised items then take far longer than a join does.
const MAX_BATCH: usize = 4096;

/// A batch of up to this many cheap items costs more to start than to run. So no rule asks for a
/// shorter one, except at the two ends of a loop.
const SHORT_BATCH: usize = 16;

/// By rule 2, no batch is more than this fraction of the loop.
const LOOP_FRACTION: usize = 64;

/// By rule 2, no batch is more than this fraction of the items from its start to the loop's end.
const REST_FRACTION: usize = 8;

/// By rule 3, a thread may begin with this fraction of a worker's share.
const PIECES_PER_WORKER: usize = 2;

/// What the threads of one loop have in common.
///
/// Its atomics publish no data, and a stale value only costs time, so all accesses are relaxed.
pub(crate) struct LoopState<'a> {
    pool: &'a Scheduler,
    range: Range<usize>,
    /// The pool's count of signals when the loop began.
    first_signals: usize,
    coarse_len: usize,
    /// Whether the loop began among many joins.
    coarse: AtomicBool,
    /// Whether an item has panicked.
    stopped: AtomicBool,
}

impl<'a> LoopState<'a> {
    #[inline]
    pub(crate) fn new(range: Range<usize>, pool: &'a Scheduler) -> Self {
        Self {
            pool,
            first_signals: pool.signals(),
            coarse_len: range.len() / (PIECES_PER_WORKER * pool.workers()) + 1,
            range,
            coarse: AtomicBool::new(false),
            stopped: AtomicBool::new(false),
        }
    }

    /// Returns `None` if the loop has stopped, or else a guard that stops it if `piece` panics.
    ///
    /// This is also where rule 3 begins. It is not enough to ask once, before the first piece, since
    /// a thread often begins to keep halves only after it has offered one or two of this loop's.
    #[inline]
    pub(crate) fn begin_piece(&self, piece: &Range<usize>) -> Option<StopOnPanic<'_>> {
        self.check()?;
        if piece.start == self.range.start && current::keeps_halves() {
            self.coarse.store(true, Relaxed);
        }
        Some(StopOnPanic(&self.stopped))
    }

    /// Whether rule 3 applies now.
    #[inline]
    pub(crate) fn is_coarse(&self) -> bool {
        self.coarse.load(Relaxed) && self.pool.signals() == self.first_signals
    }

    /// The length of a piece that needs no further cut by rule 3.
    #[cfg(feature = "rayon")]
    #[inline]
    pub(crate) fn coarse_len(&self) -> usize {
        self.coarse_len
    }

    /// Returns `None` if the loop has stopped.
    #[inline]
    pub(crate) fn check(&self) -> Option<()> {
        (!self.stopped.load(Relaxed)).then_some(())
    }

    /// Runs `left` and offers `right`. Each gets the progress of the thread that runs it.
    #[inline]
    pub(crate) fn offer<T: Send>(
        &self,
        progress: &mut Progress,
        left: impl FnOnce(&mut Progress) -> T,
        right: impl FnOnce(&mut Progress) -> T + Send,
    ) -> (T, T) {
        offer::<false, _, _, _>(progress, left, move |progress| match progress {
            Some(progress) => right(progress),
            None => right(&mut Progress::new(self)),
        })
    }
}

/// Stops a loop if it is dropped, which only a panic does.
pub(crate) struct StopOnPanic<'a>(&'a AtomicBool);

impl StopOnPanic<'_> {
    #[inline]
    pub(crate) fn disarm(self) {
        mem::forget(self);
    }
}

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// The lengths that the rules allow a thread now.
pub(super) struct Limits {
    pub(super) kept: usize,
    pub(super) batch: usize,
}

/// One thread's count for rule 1.
///
/// It has a cache line to itself. The caller's lies beside the [`LoopState`], and each write to it
/// would otherwise take that away from the thieves.
#[repr(align(64))]
pub(crate) struct Progress {
    /// How many items the thread has begun since the pool's count of signals became `signals`.
    items: usize,
    signals: usize,
}

impl Progress {
    #[inline]
    pub(crate) fn new(state: &LoopState<'_>) -> Self {
        Self {
            items: 0,
            signals: state.first_signals,
        }
    }

    /// The limits for a piece that begins at the index `start`.
    #[inline]
    pub(super) fn limits(&mut self, state: &LoopState<'_>, start: usize) -> Limits {
        if state.is_coarse() {
            // One item goes first. If it is slow, a signal ends rule 3 before a long batch begins.
            let is_trial = self.items == 0 && state.coarse_len > SHORT_BATCH;
            let kept = state.coarse_len.max(self.items + 1);
            let batch = if is_trial { 1 } else { kept.min(MAX_BATCH) };
            return Limits { kept, batch };
        }
        let signals = state.pool.signals();
        if signals != self.signals {
            *self = Self { items: 0, signals };
        }
        let kept = self.items + 1;
        let of_loop = (state.range.len() / LOOP_FRACTION).clamp(SHORT_BATCH, MAX_BATCH);
        let of_rest = ((state.range.end - start) / REST_FRACTION).max(1);
        // With a power of two, a vectorised loop has no remainder, and the processor can predict
        // where it ends, since many batches in a row are of one length.
        let longest = 1 << of_loop.min(of_rest).ilog2();
        Limits {
            kept,
            batch: kept.min(longest),
        }
    }

    #[inline]
    pub(super) fn add(&mut self, items: usize) {
        self.items += items;
    }

    /// Whether a signal has come since the last call of `limits`.
    #[inline]
    pub(super) fn is_signalled(&self, state: &LoopState<'_>) -> bool {
        state.pool.signals() != self.signals
    }

    /// Takes the next batch off the front of `piece`.
    #[inline]
    pub(crate) fn take(&mut self, state: &LoopState<'_>, piece: &mut Range<usize>) -> Range<usize> {
        let len = self
            .limits(state, piece.start)
            .batch
            .min(piece.end - piece.start);
        self.add(len);
        piece.start += len;
        piece.start - len..piece.start
    }
}
