//! Keeps rounds of firing apart while timers are dense.
//!
//! The [grid](super::grid) gives a short timer a fine step, so that it is punctual. But thousands of
//! short timers fill every step, and then the timer thread and a worker are woken for each handful.
//! That costs several times as much as the timers do.
//!
//! So a round that finds the next timer close behind puts the next round off, to the next multiple of
//! a step. That step doubles with each such round in a row, up to the grid's longest. A round that
//! finds no timer close behind ends this, so a lone timer is never put off.
//!
//! Every step divides the longest. So a timer still fires by the first multiple of the longest step
//! that is not before its deadline, and the two delays do not add up.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::grid::{MAX_STEP, Nanos};

/// The first step, 45 µs, which is about what the two wakes take.
const FIRST_STEP: Nanos = MAX_STEP / 16;

/// A timer that is due within this of a round is close behind it. Long timers, which the grid has
/// batched already, are further apart.
const CLOSE: Nanos = MAX_STEP / 2;

/// Only the timer thread uses it, so every access is relaxed. The atomics are std's, since no loom
/// model depends on them.
#[derive(Default)]
pub(super) struct Spacing {
    /// Zero while timers are not dense.
    step: AtomicU64,
    not_before: AtomicU64,
}

impl Spacing {
    /// When to fire next, after a visit at `now` which found the next timer due at `next`.
    pub(super) fn next_round(&self, now: Nanos, has_fired: bool, next: Nanos) -> Nanos {
        if has_fired && next < now + CLOSE {
            let step = (2 * self.step.load(Relaxed)).clamp(FIRST_STEP, MAX_STEP);
            self.step.store(step, Relaxed);
            let not_before = (now + 1).next_multiple_of(step);
            self.not_before.store(not_before, Relaxed);
        } else if has_fired {
            self.step.store(0, Relaxed);
            self.not_before.store(0, Relaxed);
        }
        next.max(self.not_before.load(Relaxed))
    }
}
