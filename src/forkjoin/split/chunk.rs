//! A chunk under way: its strides, and the look between them.

use std::ops::Range;

use super::{Body, Loop, Pace};
use crate::scheduler::Scheduler;

/// At least this many strides are left in the loop, or they shrink. Nothing follows the last items
/// to keep the other threads busy, so that is where a slow stride costs most.
const LAST_STRIDES: usize = 8;

/// Each method that returns an `Option` gives `None` if a panic has stopped the loop.
pub(in crate::forkjoin) struct Chunk<'a, B> {
    whole: &'a Loop<'a, B>,
    pace: &'a Pace<'a>,
    /// This and `end` are copies from `whole`, which is on another thread's busy stack.
    pool: &'a Scheduler,
    end: usize,
    /// The pool's count of signals at the last look.
    seen: usize,
    stride: usize,
    overdue: bool,
}

impl<'a, B: Body> Chunk<'a, B> {
    #[inline]
    pub(super) fn run(
        whole: &'a Loop<'a, B>,
        items: Range<usize>,
        pace: &'a Pace<'a>,
    ) -> Option<B::Output> {
        let mut chunk = Self {
            whole,
            pace,
            pool: whole.stop.pool,
            end: whole.end,
            seen: whole.stop.check()?,
            stride: pace.stride(),
            overdue: false,
        };
        let len = items.len();
        let output = whole.body.run(items, &mut chunk);
        if !chunk.overdue {
            pace.fit(len);
        }
        output
    }

    /// Folds `items` into `output` a stride at a time. Once the chunk is overdue, the rest are cut
    /// again, and their output is merged in.
    #[inline]
    pub(in crate::forkjoin) fn fold(
        &mut self,
        mut items: Range<usize>,
        mut output: B::Output,
        step: impl Fn(B::Output, Range<usize>) -> B::Output,
    ) -> Option<B::Output> {
        loop {
            output = step(output, self.take_stride(&mut items));
            if items.is_empty() {
                return Some(output);
            }
            if self.is_overdue()? {
                let rest = self.cut_again(items)?;
                return Some(self.whole.body.merge(output, rest));
            }
        }
    }

    /// Takes the next stride off the front of `items`.
    #[inline]
    pub(in crate::forkjoin) fn take_stride(&mut self, items: &mut Range<usize>) -> Range<usize> {
        let start = items.start;
        while self.stride * LAST_STRIDES > self.end - start && self.stride > 1 {
            self.stride /= 2;
        }
        items.start += self.stride.min(items.end - start);
        start..items.start
    }

    /// Whether the rest of the chunk should be cut again. Between signals it costs one load.
    #[inline]
    pub(in crate::forkjoin) fn is_overdue(&mut self) -> Option<bool> {
        if self.pool.signals() != self.seen {
            self.seen = self.whole.stop.check()?;
            if !self.overdue && self.pace.restart_if_overdue() {
                (self.overdue, self.stride) = (true, 1);
            }
        }
        Some(self.overdue)
    }

    /// Runs a `piece` of an overdue chunk as chunks of its own.
    #[inline]
    pub(in crate::forkjoin) fn cut_again(&self, piece: Range<usize>) -> Option<B::Output> {
        self.whole.run(piece, self.pace)
    }
}
