//! Cuts a loop into chunks whose size suits the cost of its items.
//!
//! The range is halved by joins until a piece is no longer than the thread's *grain*. That starts
//! at one, so the first items spread one by one, and doubles while chunks stay short. The pieces
//! that a thread takes back double in the same way, so cheap items cost a join for each doubling.
//! A thief starts from its victim's grain.
//!
//! Items may turn slow in the middle of a chunk. So a chunk runs in *strides*, just long enough to
//! vectorise, and between them reads the pool's count of signals. Only when that has changed does
//! it ask whether the loop has stopped, or the chunk is overdue. What is left of an overdue chunk
//! is cut again, from a grain of one.

#![deny(unsafe_code)]

mod chunk;
mod pace;
mod stop;

use std::ops::Range;

pub(super) use chunk::Chunk;
pub(crate) use pace::{Limits, Pace};
pub(crate) use stop::Stop;

use crate::scheduler::global;

/// What a loop does.
pub(super) trait Body: Sync + Sized {
    type Output: Send;

    /// Runs the `items` of a chunk. Returns `None` only if `chunk` did.
    fn run(&self, items: Range<usize>, chunk: &mut Chunk<'_, Self>) -> Option<Self::Output>;

    /// Joins the outputs of two neighbours.
    fn merge(&self, left: Self::Output, right: Self::Output) -> Self::Output;

    /// Whether a piece must run as one chunk.
    fn is_leaf(&self, piece: &Range<usize>) -> bool {
        piece.len() == 1
    }
}

/// The two halves of a piece. They depend on the piece alone.
#[inline]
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
    global::with_deque(|forker| {
        let limits = Limits::new(range.len(), forker.pool().workers());
        let shared = Loop {
            body,
            end: range.end,
            stop: Stop::new(forker.pool()),
        };
        shared.run(range, &Pace::new(&limits))
    })
}

struct Loop<'a, B> {
    body: &'a B,
    end: usize,
    stop: Stop<'a>,
}

impl<B: Body> Loop<'_, B> {
    /// Returns `None` if a panic, which is on its way up, has stopped the loop.
    fn run(&self, piece: Range<usize>, pace: &Pace<'_>) -> Option<B::Output> {
        self.stop.guard(|| {
            if piece.len() <= pace.grain() || self.body.is_leaf(&piece) {
                return Chunk::run(self, piece, pace);
            }
            let (left, right) = halves(piece);
            let (left, right) = pace.join(|| self.run(left, pace), |pace, _| self.run(right, pace));
            Some(self.body.merge(left?, right?))
        })
    }
}
