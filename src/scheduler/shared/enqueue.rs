//! How any thread puts a task where every worker can find it, or cancels it instead.

use std::sync::Arc;

use super::remote::Remote;
use super::state::Scheduler;
use super::subtask::Subtask;
use crate::scheduler::duty::Duty;
use crate::task::{Awaiter, Cause, Kind, Priority, Task};

impl Scheduler {
    /// Queues a task in its injector, and makes sure that some thread will look there.
    pub(crate) fn inject(self: &Arc<Self>, task: Task) {
        let kind = task.label().kind();
        self.inject_as(task, kind);
    }

    fn inject_as(self: &Arc<Self>, task: Task, kind: Kind) {
        let injector = self.injectors.for_push(task.label().priority(), kind);
        // The injectors close only after shutdown has claimed every future that can be woken. So
        // this runs a destructor only for a spawn, never for a wake or an abort.
        if let Err(task) = injector.push(task) {
            return self.cancel_for_closing(task);
        }
        // The fence in `notify` also pairs with that of a spare thread which goes off duty or
        // waits for I/O: it sees this future, or we see that it has to be called.
        if self.notify().inactive() == 0 && kind == Kind::Future {
            self.call_spare(Duty::PollFutures);
        }
    }

    /// Offers the jobs in a scope's inbox to the workers.
    pub(crate) fn post_ticket(&self, ticket: Subtask) {
        self.tickets.push(ticket);
        self.notify();
    }

    /// Moves a worker's tasks to the injectors, because it will not get to them soon: it is
    /// long-running, is about to block, or is leaving its duty. It stops after `limit` live tasks of
    /// each kind.
    pub(crate) fn rescue(self: &Arc<Self>, remote: &Remote, limit: usize) {
        for kind in Kind::ALL {
            let mut live = 0;
            for task in remote.drain_queue(kind) {
                live += usize::from(!task.is_dead());
                self.requeue(task);
                if live == limit {
                    break;
                }
            }
            remote.rescued[kind as usize].add(live);
        }
        if let Some(task) = remote.lifo_slot.take() {
            self.requeue(task);
        }
    }

    /// Rids the injectors of dead jobs. They hold memory, and no worker may get to them for long.
    pub(crate) fn purge(self: &Arc<Self>) {
        for priority in Priority::ALL {
            for job in self.injectors.of(priority, Kind::Job).purge() {
                self.requeue(job);
            }
        }
    }

    /// Puts a task that was taken out of some queue into an injector, unless it has run already.
    /// An aborted job goes among the futures: it only needs dropping, which need not wait for a
    /// worker.
    pub(crate) fn requeue(self: &Arc<Self>, task: Task) {
        if !task.is_dead() {
            task.set_rescued();
            self.inject(task);
        } else if !task.is_claimed() {
            self.inject_as(task, Kind::Future);
        }
    }

    pub(crate) fn cancel_for_closing(&self, task: Task) {
        self.cancel(task, self.closed_by.clone());
    }

    pub(crate) fn cancel_all(&self, tasks: impl Iterator<Item = Task>) {
        tasks.for_each(|task| self.cancel_for_closing(task));
    }

    /// Drops a task's future or job on this thread, unless another has claimed it.
    #[cold]
    pub(crate) fn cancel(&self, task: Task, cause: Cause) {
        if let Some(awaiter) = task.cancel(cause, Some(self.owned_tasks(0))) {
            self.finish(awaiter);
        }
    }

    /// Counts a task that has ended outside a worker's loop, and wakes whoever waits for that.
    pub(crate) fn finish(&self, awaiter: Awaiter) {
        if awaiter.label.is_counted() {
            self.counts.finished.add_shared();
            self.recheck_idle();
        }
        awaiter.wake();
    }
}
