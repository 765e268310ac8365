//! A worker's own end of one of its run queues.
//!
//! Unlike tokio's, the queue grows. Overflowing to an injector would move a task behind younger
//! ones, and would cost a wide tree several cache misses for each task.

use super::descent::Descent;
use crate::queue::Fifo;
use crate::queue::fifo::FifoOwner;
use crate::task::Task;

pub(super) struct RunQueue<'a> {
    fifo: FifoOwner<'a, Task>,
    descent: Descent,
}

impl<'a> RunQueue<'a> {
    pub(super) fn own(fifo: &'a Fifo<Task>) -> Self {
        Self {
            fifo: fifo.own(),
            descent: Descent::default(),
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.fifo.len()
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds a task that this worker has spawned or woken.
    #[inline]
    pub(super) fn push(&self, task: Task) {
        self.descent.note_push();
        self.fifo.push(task);
    }

    /// Adds a task that must wait for all the others, even in a huge queue.
    #[inline(always)]
    pub(super) fn push_last(&self, task: Task) {
        self.descent.end(self.len());
        self.fifo.push(task);
    }

    /// Takes the task whose turn it is.
    #[inline(always)]
    pub(super) fn pop(&self) -> Option<Task> {
        let is_newest = self.descent.takes_newest(self.len());
        let newest = is_newest.then(|| self.fifo.pop_newest()).flatten();
        newest.or_else(|| self.fifo.pop())
    }

    /// Drops the newest entries while they are of jobs that have run already. It leaves as many
    /// entries as one steal could take.
    pub(super) fn drop_claimed(&self) {
        while let Some(task) = self.fifo.pop_newest() {
            if !task.is_claimed() {
                return self.fifo.push(task);
            }
            self.descent.note_removal();
        }
    }

    /// For a worker that has run out of tasks. Gives back the memory of a burst.
    pub(super) fn shrink(&self) {
        self.descent.reset();
        self.fifo.shrink();
    }
}
