//! The half of a worker that other threads can see, as in tokio's `Remote`.
//!
//! One thread at a time owns a remote. Only that thread adds to its queues or writes its heartbeat,
//! and any thread may take from the queues. A spare thread borrows one while it is on duty.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use super::counts::ThreadCounts;
use super::heartbeat::Heartbeat;
use crate::queue::{Fifo, Slot};
use crate::sleep::Sleeper;
use crate::task::{Kind, Outcome, OwnedTasks, Task};

/// The owner writes the first three fields in every turn, and others read them about once a tick.
/// So those share cache lines with each other, and with nothing that thieves keep reading.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Remote {
    /// The task that the worker made ready last, and will run next. Filling it wakes nobody, and
    /// thieves leave it alone. The monitor empties it if the worker turns out to be long-running.
    pub(crate) lifo_slot: Slot<Task>,
    pub(crate) heartbeat: Heartbeat,
    pub(crate) counts: ThreadCounts,
    /// The local run queues: the worker's `Normal` futures, and its `Normal` jobs.
    pub(crate) run_queues: [Fifo<Task>; Kind::ALL.len()],
    pub(crate) sleeper: CachePadded<Sleeper>,
    pub(crate) rescued: [Rescued; Kind::ALL.len()],
}

/// How many tasks have moved from one run queue to the injector, and may still be there.
///
/// It only steers the owner's choice of a queue, so all accesses are relaxed, and it is std's atomic,
/// since no loom model depends on it.
#[derive(Default)]
pub(crate) struct Rescued(AtomicUsize);

impl Rescued {
    pub(crate) fn add(&self, tasks: usize) {
        self.0.fetch_add(tasks, Relaxed);
    }

    #[inline]
    pub(crate) fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Takes off those that the owner has `taken`. Other workers take rescued tasks too, so it leaves
    /// no more than the injector is known to have.
    pub(crate) fn count_down(&self, taken: usize, in_injector: impl Fn() -> Option<usize>) {
        let next = |count: usize| {
            let left = count.saturating_sub(taken);
            (count > 0).then(|| in_injector().map_or(left, |most| left.min(most)))
        };
        _ = self.0.fetch_update(Relaxed, Relaxed, next);
    }
}

impl Remote {
    /// Gives a task one turn, on the thread that owns this remote.
    #[inline(always)]
    pub(crate) fn run(&self, task: Task, kind: Kind, owned: &Arc<OwnedTasks>) -> Outcome {
        self.heartbeat.begin_turn();
        if kind == Kind::Future {
            self.heartbeat.begin_poll(task.spawned_at());
        }
        let outcome = task.run(owned);
        self.heartbeat.end_poll();
        self.count(&outcome);
        outcome
    }

    /// Counts the task if it has finished.
    #[inline(always)]
    pub(crate) fn count(&self, outcome: &Outcome) {
        if matches!(outcome, Outcome::Finished(awaiter) if awaiter.label.is_counted()) {
            self.counts.finished.add(1);
        }
    }

    /// How many tasks thieves could take.
    pub(crate) fn stealable(&self) -> usize {
        self.run_queues.iter().map(Fifo::len).sum()
    }

    /// Takes the tasks that are in one run queue now, on any thread.
    pub(crate) fn drain_queue(&self, kind: Kind) -> impl Iterator<Item = Task> {
        let queue = &self.run_queues[kind as usize];
        (0..queue.len()).map_while(|_| queue.pop())
    }

    /// Takes all the tasks that are queued now, on any thread.
    pub(crate) fn drain(&self) -> impl Iterator<Item = Task> {
        let queued = Kind::ALL
            .into_iter()
            .flat_map(|kind| self.drain_queue(kind));
        queued.chain(std::iter::once_with(|| self.lifo_slot.take()).flatten())
    }
}
