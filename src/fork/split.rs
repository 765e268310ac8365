//! Cuts a loop into chunks whose size suits the cost of its items.
//!
//! The range is halved by joins until a piece is no longer than the thread's *grain*. That starts
//! at one, so the first items spread one by one, and doubles while chunks stay short. The pieces
//! that a thread takes back double in the same way, so cheap items cost a join for each doubling,
//! and run in chunks long enough to vectorise. A thief starts from its victim's grain.

#![deny(unsafe_code)]

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::Instant;

use super::join::offer;
use crate::scheduler::global;

/// The grain doubles while a chunk takes less than this: some hundred times the cost of a join
/// and a look at the clock, and short beside a wake.
const SHORT_NANOS: u64 = 10_000;

/// No chunk is more than this share of a worker's part of the range, so that slow items which
/// come after many cheap ones can still spread.
const CHUNKS_PER_WORKER: usize = 4;

/// What a loop does.
pub(super) trait Body: Sync {
    type Output: Send;

    /// Runs a chunk on this thread.
    fn run(&self, chunk: Range<usize>) -> Self::Output;

    /// Joins the outputs of two neighbours.
    fn merge(&self, left: Self::Output, right: Self::Output) -> Self::Output;

    /// Whether a piece must run as one chunk.
    fn is_leaf(&self, piece: &Range<usize>) -> bool {
        piece.len() == 1
    }
}

/// The two halves of a piece. They depend on the piece alone.
pub(super) fn halves(piece: Range<usize>) -> (Range<usize>, Range<usize>) {
    let middle = piece.start + piece.len() / 2;
    (piece.start..middle, middle..piece.end)
}

/// Runs `body` on chunks that cover `range` once, and merges their outputs in order. Returns
/// `None` if the range is empty.
pub(super) fn split<B: Body>(range: Range<usize>, body: &B) -> Option<B::Output> {
    if range.is_empty() {
        return None;
    }
    global::with_forker(|forker| {
        let shared = Loop {
            body,
            max_grain: (range.len() / (CHUNKS_PER_WORKER * forker.pool().workers())).max(1),
            started: Instant::now(),
            stopped: AtomicBool::new(false),
        };
        shared.run(range, &Pace::new(1, 0))
    })
}

/// Its atomics publish nothing, so all accesses are relaxed.
struct Loop<'a, B> {
    body: &'a B,
    max_grain: usize,
    started: Instant,
    /// Set by a panic.
    stopped: AtomicBool,
}

/// One thread's progress. It is atomic only because a half that may be stolen refers to it.
struct Pace {
    grain: AtomicUsize,
    /// When the last chunk ended, in nanoseconds since the loop started.
    clock: AtomicU64,
}

impl Pace {
    fn new(grain: usize, clock: u64) -> Self {
        Self {
            grain: AtomicUsize::new(grain),
            clock: AtomicU64::new(clock),
        }
    }
}

/// Stops the loop if it is dropped by a panic.
struct StopOnPanic<'a>(&'a AtomicBool);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

impl<B: Body> Loop<'_, B> {
    /// Returns `None` if a panic, which is on its way up, has stopped the loop.
    fn run(&self, piece: Range<usize>, pace: &Pace) -> Option<B::Output> {
        if self.stopped.load(Relaxed) {
            return None;
        }
        let guard = StopOnPanic(&self.stopped);
        let output = if piece.len() <= pace.grain.load(Relaxed) || self.body.is_leaf(&piece) {
            Some(self.run_chunk(piece, pace))
        } else {
            let (left, right) = halves(piece);
            let run_right = |stolen| match stolen {
                true => self.run(right, &Pace::new(pace.grain.load(Relaxed), self.clock())),
                false => self.run(right, pace),
            };
            let (left, right) = offer(|| self.run(left, pace), run_right);
            left.zip(right)
                .map(|(left, right)| self.body.merge(left, right))
        };
        std::mem::forget(guard);
        output
    }

    fn run_chunk(&self, chunk: Range<usize>, pace: &Pace) -> B::Output {
        let len = chunk.len();
        let output = self.body.run(chunk);
        let now = self.clock();
        let took = now.saturating_sub(pace.clock.load(Relaxed));
        let grain = match took / SHORT_NANOS {
            // One more than double, since halving leaves pieces that differ by one.
            0 => len
                .saturating_mul(2)
                .saturating_add(1)
                .max(pace.grain.load(Relaxed)),
            times => len / usize::try_from(times).unwrap_or(usize::MAX),
        };
        pace.grain.store(grain.clamp(1, self.max_grain), Relaxed);
        pace.clock.store(now, Relaxed);
        output
    }

    fn clock(&self) -> u64 {
        self.started.elapsed().as_nanos() as u64
    }
}
