//! Which end of a run queue goes next: the oldest, unless the queue is huge.
//!
//! Oldest first bounds every wait, and is what programs written for tokio count on. But it walks a
//! tree of spawns breadth first, so a tree with millions of leaves holds them all at once. Newest
//! first would hold only one path of the tree, but lets a loop of spawns starve everything else. A
//! scheduler cannot tell the two apart beforehand, so it tries, within fixed limits.
//!
//! When a task is taken from a huge queue, a *descent* begins: whatever is pushed from then on goes
//! newest first. In a tree, that finishes the task's subtree, and leaves the queue one shorter. If it
//! takes too many turns or adds too many tasks instead, the program is no such tree. The descent then
//! fails, and the queue must double in length before there is another.
//!
//! # The bound
//! A descent takes at most [`MAX_DESCENT_TURNS`], and the next turn goes to the oldest task. So a task
//! with `n` others ahead of it starts within `(n + 1) × (MAX_DESCENT_TURNS + 1)` turns of its queue,
//! whatever is pushed later. While the queue is not huge, it starts after exactly `n`.
//!
//! A descent that succeeds leaves nothing behind in the queue. One that fails doubles the threshold.
//! So in a program whose queue is bounded when run oldest first, only a few can fail, after which it
//! does run oldest first.

use std::cell::Cell;

use crate::scheduler::tuning::{HUGE_QUEUE, MAX_DESCENT_GROWTH, MAX_DESCENT_TURNS};

pub(super) struct Descent {
    /// A descent begins only in a queue that is longer than this.
    threshold: Cell<usize>,
    /// Zero unless a descent is under way.
    turns_left: Cell<usize>,
    /// How many of the queue's tasks were pushed during that descent.
    added: Cell<usize>,
}

impl Default for Descent {
    fn default() -> Self {
        Self {
            threshold: Cell::new(HUGE_QUEUE),
            turns_left: Cell::new(0),
            added: Cell::new(0),
        }
    }
}

impl Descent {
    #[inline]
    pub(super) fn note_push(&self) {
        self.added.set(self.added.get().wrapping_add(1));
    }

    /// For a task that leaves the newest end without a turn.
    pub(super) fn note_removal(&self) {
        self.added.set(self.added.get().saturating_sub(1));
    }

    /// Whether the next turn goes to the newest of the queue's `len` tasks. If not, it must go to
    /// the oldest.
    #[inline]
    pub(super) fn takes_newest(&self, len: usize) -> bool {
        (self.turns_left.get() > 0 || len > self.threshold.get()) && self.step(len)
    }

    #[inline(never)]
    fn step(&self, len: usize) -> bool {
        let (turns_left, added) = (self.turns_left.get(), self.added.get());
        if turns_left > 1 && (1..=MAX_DESCENT_GROWTH).contains(&added) {
            self.turns_left.set(turns_left - 1);
            self.added.set(added - 1);
            return true;
        }
        self.end(len);
        if len > self.threshold.get() {
            self.turns_left.set(MAX_DESCENT_TURNS);
            self.added.set(0);
        }
        false
    }

    /// Ends the descent that is under way, if any. It has failed if it leaves tasks behind.
    #[inline]
    pub(super) fn end(&self, len: usize) {
        if self.turns_left.take() > 0 && self.added.get() > 0 {
            self.threshold.set(2 * len.max(self.threshold.get()));
        }
    }

    /// For a queue that has run empty, so that what comes next is another program.
    pub(super) fn reset(&self) {
        self.turns_left.set(0);
        self.threshold.set(HUGE_QUEUE);
    }
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    /// Runs tasks until `run` returns false or none is left. Returns the queue's greatest length.
    fn drain(first: Vec<u32>, mut run: impl FnMut(u32, &mut dyn FnMut(u32)) -> bool) -> usize {
        let (descent, mut queue, mut peak) = (Descent::default(), VecDeque::from(first), 0);
        loop {
            peak = peak.max(queue.len());
            let task = match descent.takes_newest(queue.len()) {
                true => queue.pop_back(),
                false => queue.pop_front(),
            };
            let mut spawn = |task| {
                descent.note_push();
                queue.push_back(task);
            };
            if !task.is_some_and(|task| run(task, &mut spawn)) {
                return peak;
            }
        }
    }

    #[test]
    fn a_tree_holds_one_huge_queue_and_one_path() {
        for (width, depth) in [(2, 20), (100, 3)] {
            let peak = drain(vec![depth], |depth, spawn| {
                (0..width * depth.min(1)).for_each(|_| spawn(depth - 1));
                true
            });
            assert!(peak <= HUGE_QUEUE + 1000, "{peak}");
        }
    }

    #[test]
    fn a_queue_that_is_not_huge_is_oldest_first() {
        let (lines, mut expected) = (HUGE_QUEUE as u32, 0..);
        drain(Vec::from_iter(0..lines), |task, spawn| {
            assert_eq!(Some(task), expected.next());
            spawn(task + lines);
            task < 3 * lines
        });
    }

    /// In endless lines, each link spawns the next one and then so many leaves.
    #[test]
    fn endless_lines_in_a_huge_queue_cost_one_descent() {
        const LEAF: u32 = u32::MAX;
        let lines = HUGE_QUEUE + 10;
        for (leaves_before, leaves_after) in [(0, 0), (1, 0), (0, 1)] {
            let (mut turns, mut laps) = (0, 0);
            let peak = drain(Vec::from_iter(0..lines as u32), |task, spawn| {
                turns += 1;
                if task != LEAF {
                    (0..leaves_before).for_each(|_| spawn(LEAF));
                    spawn(task);
                    (0..leaves_after).for_each(|_| spawn(LEAF));
                }
                laps += usize::from(task as usize == lines - 1);
                laps < 5
            });
            assert!(turns <= 5 * 2 * lines + 2 * MAX_DESCENT_TURNS, "{turns}");
            assert!(peak <= 2 * lines + 2 * MAX_DESCENT_GROWTH, "{peak}");
        }
    }
}
