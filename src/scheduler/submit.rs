//! The ways into a pool: spawns and wakes, from its workers and from anywhere else.

use std::sync::Arc;

use super::current;
use super::deques::subtask::Subtask;
use super::state::Scheduler;
use super::worker::remote::Remote;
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
                    self.count_spawn();
                    if !self.owns_current_thread() {
                        task.set_from_outside();
                    }
                    self.spawn_in_lane(task);
                }
            }
        });
    }

    /// Counts a task that will go to `spawn_in_lane` or `start_blocking`.
    pub(crate) fn count_spawn(&self) {
        self.tally.spawned.add_shared();
    }

    /// Queues a new task, without counting it, where any worker can take it at once. If the pool
    /// is closing, cancels it on the spot.
    pub(crate) fn spawn_in_lane(self: &Arc<Self>, task: Task) {
        if self.is_closing() {
            self.cancel_for_closing(task);
        } else {
            self.inject(task);
        }
    }

    /// Offers a fork that is in no deque.
    pub(crate) fn post_ticket(&self, ticket: Subtask) {
        self.tickets.push(ticket);
        self.notify();
    }

    /// Queues a task in its lane, and sees to it that some thread will look there.
    pub(super) fn inject(self: &Arc<Self>, task: Task) {
        let kind = task.label().kind();
        self.inject_as(task, kind);
    }

    fn inject_as(self: &Arc<Self>, task: Task, kind: Kind) {
        // The lanes close only after shutdown has claimed every future that can be woken. So this
        // runs a destructor only for a spawn, never for a wake or an abort.
        if let Err(task) = self.injectors.push(task, kind) {
            return self.cancel_for_closing(task);
        }
        if self.notify().inactive() == 0 && kind == Kind::Future {
            // The fence in `notify` pairs with those of a standby that goes off duty or waits.
            self.call_standby();
        }
    }

    /// Moves a seat's tasks to the lanes, because its worker will not get to them soon. Beyond
    /// `limit` tasks of a kind that are still to run, the rest stay.
    pub(super) fn evict(self: &Arc<Self>, seat: &Remote, limit: usize) {
        for kind in Kind::ALL {
            let mut live = 0;
            for task in seat.drain_fifo(kind) {
                live += usize::from(!task.is_spent());
                self.requeue(task);
                if live == limit {
                    break;
                }
            }
        }
        seat.own
            .next
            .take()
            .into_iter()
            .for_each(|task| self.requeue(task));
    }

    /// Frees the lanes of jobs that will never run, since no worker may get to them for long.
    pub(super) fn purge(self: &Arc<Self>) {
        self.injectors.purge().for_each(|task| self.requeue(task));
    }

    /// Puts a task in a lane unless it is stale. An aborted job goes among the futures, since it
    /// only needs dropping, which a standby can do.
    pub(super) fn requeue(self: &Arc<Self>, task: Task) {
        if !task.is_spent() {
            self.inject(task);
        } else if !task.is_stale() {
            self.inject_as(task, Kind::Future);
        }
    }

    pub(super) fn cancel_for_closing(&self, task: Task) {
        self.cancel(task, self.closed_by.clone());
    }

    /// Drops a task's future or job on this thread, unless another has claimed it.
    #[cold]
    pub(super) fn cancel(&self, task: Task, cause: Cause) {
        if let Some(awaiter) = task.cancel(cause, Some(self.home(0))) {
            self.finish_unseated(awaiter);
        }
    }

    pub(super) fn cancel_all(&self, tasks: impl Iterator<Item = Task>) {
        tasks.for_each(|task| self.cancel_for_closing(task));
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
