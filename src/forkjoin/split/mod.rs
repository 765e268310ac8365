//! Shares a loop out between threads, without knowing what its items cost.
//!
//! An item may take a nanosecond or a second. Slow items must be on offer to other threads one by
//! one. Cheap ones must run in long plain loops, which the compiler can vectorise. Timing the items
//! would tell which is which, but one look at the clock costs more than many a whole nested loop.
//!
//! So the range is halved by joins, as in rayon. A *piece* is a part of the range that results, and
//! a *batch* is a piece that is short enough to run as a plain loop. What "short enough" means
//! changes as the loop goes on, and [`batch`] has all of the rules for that.

#![deny(unsafe_code)]

mod batch;
mod storage;

use std::ops::Range;

pub(crate) use batch::{BatchSize, LoopState};
pub(crate) use storage::{Boxed, Inline, Storage, is_large};

use crate::scheduler::global;

/// What a loop does.
pub(super) trait Body: Sync {
    type Output: Send;

    /// Runs the items of `batch`, which is not empty, on this thread.
    fn run(&self, batch: Range<usize>) -> Self::Output;

    /// Joins the outputs of two neighbouring pieces.
    fn merge(&self, left: Self::Output, right: Self::Output) -> Self::Output;

    /// Whether the halves of `piece` may run apart, and be merged.
    fn can_halve(&self, piece: &Range<usize>) -> bool {
        piece.len() > 1
    }

    /// Runs the next `batch` of a piece that cannot be halved, given the output of those before.
    fn extend(&self, so_far: Self::Output, batch: Range<usize>) -> Self::Output {
        self.merge(so_far, self.run(batch))
    }
}

/// The two halves of a piece. They depend on the piece alone.
#[inline]
pub(super) fn halves(piece: Range<usize>) -> (Range<usize>, Range<usize>) {
    let middle = piece.start + (piece.end - piece.start) / 2;
    (piece.start..middle, middle..piece.end)
}

/// Runs `body` on batches that cover `range` once, and merges their outputs in order. Returns
/// `None` if the range is empty.
#[inline]
pub(super) fn split<B: Body>(range: Range<usize>, body: B) -> Option<B::Output> {
    if range.is_empty() {
        return None;
    }
    global::with_deque(|deque| {
        let state = LoopState::new(range.clone(), deque.pool());
        let mut size = BatchSize::new(&state);
        Loop { state, body }.run(range, &mut size)
    })
}

/// The methods return `None` if a panic, which is on its way to the caller, has stopped the loop.
struct Loop<'a, B> {
    state: LoopState<'a>,
    body: B,
}

impl<B: Body> Loop<'_, B> {
    fn run(&self, piece: Range<usize>, size: &mut BatchSize) -> Option<B::Output> {
        self.state.unless_stopped(|| {
            self.state.begin_piece(&piece);
            if piece.len() <= size.limit(&self.state, piece.start) {
                size.grow(piece.len());
                return Some(self.body.run(piece));
            }
            if !self.body.can_halve(&piece) {
                return self.run_in_order(piece, size);
            }
            let (left, right) = halves(piece);
            let (left, right) = self.state.join(
                size,
                move |size| self.run(left, size),
                move |size| self.run(right, size),
            );
            Some(self.body.merge(left?, right?))
        })
    }

    /// Runs a piece that is too long for one batch, but cannot be shared. It still runs in batches,
    /// so that a panic elsewhere stops it.
    #[inline(never)]
    fn run_in_order(&self, mut piece: Range<usize>, size: &mut BatchSize) -> Option<B::Output> {
        let mut output = self.body.run(size.take(&self.state, &mut piece)?);
        while !piece.is_empty() {
            output = self
                .body
                .extend(output, size.take(&self.state, &mut piece)?);
        }
        Some(output)
    }
}
