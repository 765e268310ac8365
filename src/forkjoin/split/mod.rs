//! Shares a loop out between threads, without knowing what its items cost.
//!
//! An item may take a nanosecond or a second. Slow items must be on offer to other threads one by
//! one. Cheap ones must run in long plain loops, which the compiler can vectorise. Timing the items
//! would tell which is which, but one look at the clock costs more than many a whole nested loop.
//!
//! So the range is halved by joins, as in rayon, into *pieces*. A thread runs the items of a piece
//! in *batches*, each of which is a plain loop. How far it halves, and how long its batches are,
//! changes as the loop goes on. [`batch`] has all of the rules for that.

mod batch;
mod storage;

#[cfg(all(test, not(skua_loom)))]
mod tests;

use std::ops::Range;

pub(crate) use batch::{LoopState, Progress};
pub(crate) use storage::{Boxed, Inline, Storage, is_large};

use crate::scheduler::{current, global};

/// What a loop does.
pub(super) trait Body: Sync {
    type Output: Send;

    /// Runs the items of `batch`, which is not empty, on this thread.
    fn run(&self, batch: Range<usize>) -> Self::Output;

    /// Joins the outputs of two neighbouring pieces.
    fn merge(&self, left: Self::Output, right: Self::Output) -> Self::Output;

    /// Whether outputs must be merged in the tree that [`halves`] gives. Otherwise any two
    /// neighbours may be merged.
    const HAS_FIXED_TREE: bool = false;

    /// Whether the halves of `piece` may run apart, and be merged.
    fn can_halve(&self, piece: &Range<usize>) -> bool {
        piece.end - piece.start > 1
    }

    /// Runs the next `batch` of a piece, given the output of those before.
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
pub(super) fn split<B: Body>(range: Range<usize>, body: &B) -> Option<B::Output> {
    if range.is_empty() {
        return None;
    }
    global::with_deque(|deque| {
        let whole = Loop {
            state: LoopState::new(range.clone(), deque.pool()),
            body,
        };
        whole.run(range, &mut Progress::new(&whole.state))
    })
}

/// The methods return `None` if a panic, which is on its way to the caller, has stopped the loop.
struct Loop<'a, B> {
    state: LoopState<'a>,
    body: &'a B,
}

impl<B: Body> Loop<'_, B> {
    #[inline(never)]
    fn run(&self, piece: Range<usize>, progress: &mut Progress) -> Option<B::Output> {
        let stop_on_panic = self.state.begin_piece(&piece)?;
        let limits = progress.limits(&self.state, piece.start);
        let len = piece.end - piece.start;
        let is_kept = len <= limits.kept;
        let output = if len <= limits.batch {
            progress.add(len);
            Some(self.body.run(piece))
        } else if (is_kept && !B::HAS_FIXED_TREE) || !self.body.can_halve(&piece) {
            self.run_in_order(piece, progress)
        } else {
            self.run_halves(piece, is_kept, progress)
        };
        stop_on_panic.disarm();
        output
    }

    #[inline]
    fn run_halves(
        &self,
        piece: Range<usize>,
        is_kept: bool,
        progress: &mut Progress,
    ) -> Option<B::Output> {
        let (left, right) = halves(piece);
        if is_kept || current::keeps_halves() {
            let left = self.run(left, progress)?;
            return Some(self.body.merge(left, self.run(right, progress)?));
        }
        // Closures that capture a single reference are passed in registers. Larger ones are copied
        // through memory, which takes as long as the rest of the join.
        let both = &(self, left, right);
        let (left, right) = self.state.offer(
            progress,
            move |progress| both.0.run(both.1.clone(), progress),
            move |progress| both.0.run(both.2.clone(), progress),
        );
        Some(self.body.merge(left?, right?))
    }

    /// Runs `piece` one batch after another. At a signal it shares what is left, if it may.
    #[inline(never)]
    fn run_in_order(&self, mut piece: Range<usize>, progress: &mut Progress) -> Option<B::Output> {
        let mut output = self.body.run(progress.take(&self.state, &mut piece));
        while !piece.is_empty() {
            self.state.check()?;
            if !B::HAS_FIXED_TREE && progress.is_signalled(&self.state) {
                return Some(self.body.merge(output, self.run(piece, progress)?));
            }
            output = self
                .body
                .extend(output, progress.take(&self.state, &mut piece));
        }
        Some(output)
    }
}
