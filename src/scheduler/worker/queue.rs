//! A worker's end of one of its FIFOs.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::queue::Fifo;
use crate::queue::fifo::Owner;
use crate::scheduler::growth::Growth;
use crate::task::Task;

pub(crate) struct Queue<'a> {
    fifo: Owner<'a, Task>,
    growth: Growth,
    /// The flag in its seat.
    descending: &'a AtomicBool,
}

impl<'a> Queue<'a> {
    pub(crate) fn own(fifo: &'a Fifo<Task>, descending: &'a AtomicBool) -> Self {
        Self {
            fifo: fifo.own(),
            growth: Growth::default(),
            descending,
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.fifo.len() == 0
    }

    #[inline]
    pub(crate) fn push(&self, task: Task) {
        self.growth.added(task.is_offspring());
        self.fifo.push(task);
    }

    /// Adds a task that is to wait for those before it, however many they are.
    #[inline(always)]
    pub(crate) fn push_behind(&self, task: Task) {
        self.growth.forget();
        self.fifo.push(task);
    }

    /// Takes the oldest task, or the newest while the queue is long and growing.
    #[inline(always)]
    pub(crate) fn pop(&self) -> Option<Task> {
        let len = self.fifo.len();
        if self.growth.wants_newest(len)
            && let Some(task) = self.pop_newest(len)
        {
            return Some(task);
        }
        self.growth.took_oldest(len);
        self.fifo.pop()
    }

    fn pop_newest(&self, len: usize) -> Option<Task> {
        let task = self.fifo.pop_newest()?;
        self.descending.store(true, Relaxed);
        self.growth.took_newest(len, task.is_offspring());
        Some(task)
    }

    /// Takes the oldest task, and does not count that as a turn.
    pub(crate) fn take_oldest(&self) -> Option<Task> {
        self.fifo.pop()
    }

    /// For a worker that has run out of tasks. Gives back the memory of a burst.
    pub(crate) fn shrink(&self) {
        self.descending.store(false, Relaxed);
        self.fifo.shrink();
    }
}
