//! The ways into a pool: spawns and wakes.
//!
//! On one of the pool's workers, a task goes to [`Worker::push`](super::worker::Worker::push), which
//! keeps it local if it can. From any other thread it goes to [`Scheduler::inject`].

use std::sync::Arc;

use super::shared::Scheduler;
use super::worker;
use crate::task::{Schedule, Task};

impl Scheduler {
    /// Counts and queues a new task. If the pool is closing, cancels it on the spot.
    #[inline]
    pub(crate) fn spawn(self: &Arc<Self>, task: Task) {
        worker::with_current(|worker| match worker {
            Some(worker) if Arc::ptr_eq(worker.pool, self) && !self.is_closing() => {
                worker.remote.counts.spawned.add(1);
                worker.push(task);
            }
            _ => {
                self.count_spawn();
                self.spawn_in_injector(task);
            }
        });
    }

    /// Counts a task that will go to `spawn_in_injector` or `start_blocking`.
    pub(crate) fn count_spawn(&self) {
        self.counts.spawned.add_shared();
    }

    /// Queues a new task, without counting it, where any worker can take it at once. If the pool
    /// is closing, cancels it on the spot.
    pub(crate) fn spawn_in_injector(self: &Arc<Self>, task: Task) {
        if self.is_closing() {
            self.cancel_for_closing(task);
        } else {
            self.inject(task);
        }
    }
}

/// A wake comes here from the task's waker.
impl Schedule for Scheduler {
    fn schedule_here(pool: *const (), task: Task) -> Option<Task> {
        worker::with_current(|worker| match worker {
            Some(worker) if worker.pool.address() == pool => {
                worker.push(task);
                None
            }
            _ => Some(task),
        })
    }

    fn schedule(self: Arc<Self>, task: Task) {
        self.inject(task);
    }
}
