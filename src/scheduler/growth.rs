//! Keeps a long queue from growing by the spawns of its own tasks.
//!
//! Oldest first is fair, but it walks a tree of spawns breadth first, and so holds a whole level.
//! So once a queue is long, the tasks that its tasks add beyond their own number go newest first.
//! A burst that finds the queue short keeps its order, and so do wakes and spawns from outside.

use std::cell::Cell;

use crate::queue::fifo::MAX_BATCH;

/// Up to this length a queue is strictly oldest first. It leaves thieves a whole batch.
pub(super) const LONG: usize = 2 * MAX_BATCH;

/// The most turns in a row for the newest, as a multiple of the queue's length. A tree of `n` tasks
/// then holds on the order of the square root of `n` at worst.
const LAPS: usize = 8;

/// An excess from which no number of spawns reaches zero.
const UNWATCHED: isize = isize::MIN / 2;

pub(super) struct Growth {
    /// Offspring added since the oldest was taken from a long queue, less the tasks taken.
    excess: Cell<isize>,
    /// Turns in a row that the newest has had.
    run: Cell<usize>,
    /// The queue's length at the last of them, and for how many it has been that. A line of tasks
    /// that only replace each other grows nothing, so it loses its place after [`LONG`] turns.
    steady: Cell<(usize, usize)>,
}

impl Default for Growth {
    fn default() -> Self {
        Self {
            excess: Cell::new(UNWATCHED),
            run: Cell::new(0),
            steady: Cell::new((0, 0)),
        }
    }
}

impl Growth {
    #[inline]
    pub(super) fn added(&self, is_offspring: bool) {
        self.excess
            .set(self.excess.get() + isize::from(is_offspring));
    }

    /// The next task is to be the oldest, however many are added first.
    #[inline]
    pub(super) fn forget(&self) {
        self.excess.set(UNWATCHED);
    }

    #[inline]
    pub(super) fn wants_newest(&self, len: usize) -> bool {
        len > LONG && self.excess.get() > 0 && self.run.get() < LAPS * len
    }

    /// `len` is the queue's length before.
    pub(super) fn took_newest(&self, len: usize, is_offspring: bool) {
        let (last_len, turns) = self.steady.get();
        let turns = if len == last_len { turns + 1 } else { 0 };
        self.steady.set((len, turns % LONG));
        self.run.set(self.run.get() + 1);
        if turns == LONG {
            return self.forget();
        }
        self.excess
            .set(self.excess.get() - isize::from(is_offspring));
    }

    /// `len` is the queue's length before.
    #[inline]
    pub(super) fn took_oldest(&self, len: usize) {
        if len <= LONG {
            return self.forget();
        }
        self.run.set(0);
        // Each task that is taken may be replaced, and a lane hands out many before any has run.
        let excess = self.excess.get().min(0) - 1;
        self.excess.set(excess.max(-(LONG as isize)));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    /// Runs tasks until `run` returns `None` or none is left. Returns the queue's greatest length.
    fn drain(first: &[u32], mut run: impl FnMut(u32) -> Option<Vec<u32>>) -> usize {
        let (growth, mut peak) = (Growth::default(), 0);
        let mut queue = VecDeque::from(first.to_vec());
        first.iter().for_each(|_| growth.added(true));
        loop {
            peak = peak.max(queue.len());
            let task = if growth.wants_newest(queue.len()) {
                growth.took_newest(queue.len(), true);
                queue.pop_back()
            } else {
                growth.took_oldest(queue.len());
                queue.pop_front()
            };
            let Some(children) = task.and_then(&mut run) else {
                return peak;
            };
            children.iter().for_each(|_| growth.added(true));
            queue.extend(children);
        }
    }

    #[test]
    fn a_tree_of_a_million_leaves_holds_a_few_thousand_tasks() {
        let peak = drain(&[20], |depth| {
            Some(depth.checked_sub(1).map_or(vec![], |it| vec![it; 2]))
        });
        assert!(peak < 4000, "{peak}");
    }

    #[test]
    fn a_burst_keeps_its_order_even_if_each_task_spawns_its_successor() {
        let mut expected = 0..;
        drain(&Vec::from_iter(0..1000), |task| {
            assert_eq!(Some(task), expected.next());
            (task < 5000).then(|| vec![task + 1000])
        });
    }

    /// The turns that a task waits behind `spawners`, which each start two endless lines. Each link
    /// of a line spawns `link`.
    fn wait_behind_lines(spawners: usize, link: &[u32]) -> usize {
        let mut first = vec![SPAWNER; spawners];
        first.push(LAST);
        let mut turns = 0;
        drain(&first, |task| {
            turns += 1;
            match task {
                SPAWNER => Some(vec![LINK; 2]),
                LINK => Some(link.to_vec()),
                LEAF => Some(vec![]),
                _ => None,
            }
        });
        turns
    }

    const SPAWNER: u32 = 0;
    const LINK: u32 = 1;
    const LEAF: u32 = 2;
    const LAST: u32 = 3;

    #[test]
    fn endless_lines_delay_a_task_in_proportion_to_its_place() {
        let turns = wait_behind_lines(1000, &[LINK]);
        assert!((1000..1000 * (LONG + 4)).contains(&turns), "{turns}");
    }

    #[test]
    fn endless_lines_that_branch_still_let_the_oldest_in() {
        let turns = wait_behind_lines(300, &[LINK, LEAF]);
        assert!((300..300 * LAPS * 600).contains(&turns), "{turns}");
    }
}
