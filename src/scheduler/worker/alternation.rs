//! Shares the turns of one kind of task between a worker's run queue and the injector.
//!
//! The two take turns, so that neither a long run queue nor a flood from outside holds up the other.
//! But that alone lets the injector fall behind for good. Take a job that spawns its successor, while
//! four short jobs come from outside in each of its turns. In one oldest-first queue the successor
//! would wait for those four. Here only one of them would run.
//!
//! So once in each *pass* through the run queue, the injector gets a streak of turns for its backlog.
//! A streak as long as any backlog would let an overload from outside slow the run queue more and
//! more steeply. So the longest streak grows only by [`STREAK_STEP`] in each pass that needed more.
//!
//! A worker whose run queue is empty moves a *batch* of tasks there instead, which saves contending
//! with the other workers for each. Its turns count as the injector's.

use std::cell::Cell;

use crate::scheduler::tuning::STREAK_STEP;

#[derive(Default)]
pub(super) struct Alternation {
    injector_first: Cell<bool>,
    /// How many more turns the run queue has in this pass.
    pass_left: Cell<usize>,
    /// How many more turns the injector has in this streak.
    streak_left: Cell<usize>,
    longest_streak: Cell<usize>,
    /// How many tasks at the front of the run queue came in a batch.
    batch_left: Cell<usize>,
}

impl Alternation {
    /// Whether to look at the injector before the run queue, in this turn.
    #[inline(always)]
    pub(super) fn is_injectors_turn(&self) -> bool {
        self.batch_left.get() == 0 && self.injector_first.replace(!self.injector_first.get())
    }

    /// Gives the injector the next turn too.
    pub(super) fn stay_with_injector(&self) {
        self.injector_first.set(true);
    }

    #[inline(always)]
    pub(super) fn note_local_turn(&self) {
        match self.batch_left.get() {
            0 => self.pass_left.set(self.pass_left.get().saturating_sub(1)),
            left => self.batch_left.set(left - 1),
        }
    }

    /// Notes that the run queue holds a batch of this many tasks, and nothing else.
    #[inline(always)]
    pub(super) fn set_batch(&self, tasks: usize) {
        self.batch_left.set(tasks);
    }

    /// Notes a turn of the injector's, which has left `backlog` tasks there and `local` in the run queue.
    #[inline]
    pub(super) fn note_injector_turn(&self, local: usize, backlog: impl FnOnce() -> usize) {
        if self.pass_left.get() == 0 {
            let backlog = backlog();
            if backlog > self.longest_streak.get() {
                self.longest_streak
                    .set(self.longest_streak.get() + STREAK_STEP);
            }
            // A task in the LIFO slot may be about to join an empty run queue.
            let own = local.saturating_sub(self.batch_left.get());
            self.pass_left.set(own.max(1));
            self.streak_left.set(backlog.min(self.longest_streak.get()));
        }
        if let Some(left) = self.streak_left.get().checked_sub(1) {
            self.streak_left.set(left);
            self.stay_with_injector();
        }
    }
}
