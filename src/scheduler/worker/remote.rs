//! The part of a worker, stand-in or standby that other threads can see.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use super::heartbeat::Heartbeat;
use crate::queue::{Fifo, Slot};
use crate::scheduler::growth::LONG;
use crate::scheduler::tally::Counts;
use crate::sleep::Sleeper;
use crate::task::{Kind, Outcome, OwnedTasks, Task};

#[derive(Default)]
pub(crate) struct Remote {
    /// Written on every turn, and read by others about once a tick.
    pub(crate) own: CachePadded<Own>,
    /// Normal tasks of each kind, which idle workers steal.
    pub(crate) fifos: [Fifo<Task>; Kind::ALL.len()],
    pub(crate) sleeper: CachePadded<Sleeper>,
}

#[derive(Default)]
pub(crate) struct Own {
    /// The next slot: the task that this worker spawned or woke last, and runs next or shares.
    /// Filling it wakes nobody, and only the monitor takes it away.
    pub(crate) next: Slot<Task>,
    /// Whether a FIFO has gone newest first since the worker last rested. It publishes nothing.
    pub(crate) descending: AtomicBool,
    pub(crate) heartbeat: Heartbeat,
    pub(crate) counts: Counts,
}

impl Remote {
    /// Gives a task one turn, on the thread that has the seat.
    #[inline(always)]
    pub(crate) fn run(&self, task: Task, kind: Kind, home: &Arc<OwnedTasks>) -> Outcome {
        let heartbeat = &self.own.heartbeat;
        heartbeat.begin_turn();
        if kind == Kind::Future {
            heartbeat.begin_poll(task.origin());
        }
        let outcome = task.run(home);
        heartbeat.end_poll();
        self.count(&outcome);
        outcome
    }

    #[inline(always)]
    pub(crate) fn count(&self, outcome: &Outcome) {
        if matches!(outcome, Outcome::Finished(awaiter) if awaiter.label.is_counted()) {
            self.own.counts.finished.add(1);
        }
    }

    /// Whether the FIFOs hold the branches of a tree of spawns that the worker is walking.
    pub(crate) fn is_descending(&self) -> bool {
        self.own.descending.load(Relaxed) && self.stealable() > LONG / 2
    }

    /// How many tasks thieves could take.
    pub(crate) fn stealable(&self) -> usize {
        self.fifos.iter().map(Fifo::len).sum()
    }

    /// Takes the tasks that are in a FIFO now, on any thread.
    pub(crate) fn drain_fifo(&self, kind: Kind) -> impl Iterator<Item = Task> {
        let fifo = &self.fifos[kind as usize];
        (0..fifo.len()).map_while(|_| fifo.pop())
    }

    /// Takes all the tasks that are queued now, on any thread.
    pub(crate) fn drain(&self) -> impl Iterator<Item = Task> {
        let queued = Kind::ALL.into_iter().flat_map(|kind| self.drain_fifo(kind));
        queued.chain(std::iter::once_with(|| self.own.next.take()).flatten())
    }
}
