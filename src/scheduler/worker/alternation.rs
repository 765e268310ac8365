//! Shares the turns of one kind of task between a worker's run queue and the injector.
//!
//! The two take turns, so that neither a long run queue nor a flood from outside holds up the other.
//! But that alone lets the injector fall behind for good. Take a job that spawns its successor, while
//! four short jobs come from outside in each of its turns. In one oldest-first queue the successor
//! would wait for those four. Here only one of them would run.
//!
//! So once in each *pass* through the run queue, the injector gets a streak of turns for its backlog.
//! If a streak covered the whole backlog, then under an overload each would be a multiple of the last,
//! and so would the run queue's wait. So streaks have a limit, which follows the backlog by at most
//! [`STREAK_STEP`] from one streak to the next.
//!
//! A worker whose run queue is empty moves a *batch* of tasks there instead, which saves contending
//! with the other workers for each. Those do not count towards a pass, and the injector waits until
//! they have run.

use std::cell::Cell;

use crate::scheduler::tuning::STREAK_STEP;

#[derive(Default)]
pub(super) struct Alternation {
    injector_first: Cell<bool>,
    /// How many more turns the run queue has in this pass.
    pass_left: Cell<usize>,
    /// How many more turns the injector has in this streak.
    streak_left: Cell<usize>,
    streak_limit: Cell<usize>,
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
        // At least one, so that a task which is displaced from the LIFO slot runs before the next streak.
        let own = local.saturating_sub(self.batch_left.get()).max(1);
        match self.pass_left.get() {
            0 => {
                let limit = self.streak_limit.get();
                let streak = backlog().min(limit + STREAK_STEP);
                self.streak_limit
                    .set(streak.max(limit.saturating_sub(STREAK_STEP)));
                self.streak_left.set(streak);
                self.pass_left.set(own);
            }
            // Thieves may have taken some of the pass.
            left => self.pass_left.set(left.min(own)),
        }
        if let Some(left) = self.streak_left.get().checked_sub(1) {
            self.streak_left.set(left);
            self.stay_with_injector();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The count of a backlog leaves out its newest tasks, so it may dip under a steady load.
    #[test]
    fn one_short_backlog_does_not_cut_the_next_streak_short() {
        let alternation = Alternation::default();
        let streak = |backlog: usize| {
            alternation.note_local_turn();
            alternation.note_injector_turn(1, || backlog);
            alternation.streak_left.get() + 1
        };
        assert_eq!([100; 4].map(streak), [8, 16, 24, 32]);
        assert_eq!([1, 100].map(streak), [1, 32]);
    }
}
