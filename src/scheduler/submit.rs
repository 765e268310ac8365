//! The ways into a pool: spawns and wakes, from its workers and from anywhere else.

use std::sync::Arc;

use super::current;
use super::state::Scheduler;
use super::worker::seat::Seat;
use crate::task::{Awaiter, Cause, Kind, Schedule, Task};

impl Scheduler {
    /// Counts and queues a new task. If the pool is closing, cancels it on the spot.
    #[inline]
    pub(crate) fn spawn(self: &Arc<Self>, task: Task) {
        current::with_worker(|worker| {
            match worker.filter(|worker| Arc::ptr_eq(worker.pool, self)) {
                Some(worker) if !self.is_closing() => {
                    worker.seat.own.counts.spawned.add(1);
                    worker.push(task);
                }
                _ => {
                    self.tally.spawned.add_shared();
                    self.spawn_in_lane(task);
                }
            }
        });
    }

    /// Queues a new task, without counting it, where any worker can take it at once. If the pool
    /// is closing, cancels it on the spot.
    pub(crate) fn spawn_in_lane(self: &Arc<Self>, task: Task) {
        if self.is_closing() {
            self.cancel(task, Cause::Shutdown);
        } else {
            self.inject(task);
        }
    }

    /// Queues a task in its lane, and sees to it that some thread will look there.
    pub(super) fn inject(self: &Arc<Self>, task: Task) {
        let kind = task.label().kind();
        // The lanes close only after shutdown has claimed every future that can be woken. So this
        // runs a destructor only for a spawn, never for a wake or an abort.
        if let Err(task) = self.lanes.push(task) {
            return self.cancel(task, Cause::Shutdown);
        }
        if self.notify().inactive() == 0 && kind == Kind::Future {
            // The fence in `notify` pairs with the one in a standby that goes off duty.
            self.call_standby();
        }
    }

    /// Moves a seat's tasks to the lanes, because its worker will not get to them soon.
    pub(super) fn evict(self: &Arc<Self>, seat: &Seat, limit: usize) {
        seat.drain(limit)
            .filter(|task| !task.is_stale())
            .for_each(|task| self.inject(task));
    }

    /// Drops a task's future or job on this thread, unless another has claimed it.
    #[cold]
    pub(super) fn cancel(&self, task: Task, cause: Cause) {
        if let Some(awaiter) = task.cancel(cause, Some(self.home(0))) {
            self.finish_unseated(awaiter);
        }
    }

    pub(super) fn cancel_all(&self, tasks: impl Iterator<Item = Task>) {
        tasks.for_each(|task| self.cancel(task, Cause::Shutdown));
    }

    /// Counts a task that has ended on a thread with no seat, and wakes whoever waits for that.
    pub(super) fn finish_unseated(&self, awaiter: Awaiter) {
        if awaiter.label.is_counted() {
            self.tally.finished.add_shared();
            self.recheck_idle();
        }
        awaiter.wake();
    }
}

impl Schedule for Scheduler {
    fn schedule_here(pool: *const (), task: Task) -> Option<Task> {
        current::with_worker(|worker| match worker {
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
