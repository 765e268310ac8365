//! What a worker's loop owes to the work that only workers may run. `shared::confined` explains it.

use super::local::Worker;
use crate::scheduler::io::without_budget;
use crate::scheduler::shared::Wants;

impl Worker<'_> {
    /// The worker's index, or `None` if this is a spare thread.
    #[inline]
    pub(crate) fn fixed_index(&self) -> Option<usize> {
        Some(self.index).filter(|&index| index < self.pool.workers)
    }

    /// Runs the confined work that was queued before the pool closed, since its callers wait for it.
    pub(super) fn finish_confined(&self) {
        let Some(index) = self.fixed_index() else {
            return;
        };
        while let Some(subtask) = (self.pool).take_confined_locking(Some(index), Wants::Anything) {
            without_budget(|| self.deque.confine(|| self.deque.run(subtask)));
        }
    }
}
