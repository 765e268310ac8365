//! The part of a worker, stand-in or standby that other threads can see.

use std::sync::Arc;

use crossbeam_utils::CachePadded;

use super::pulse::Pulse;
use super::tally::Counts;
use crate::queue::{Fifo, Slot};
use crate::sleep::Bed;
use crate::task::{Home, Kind, Outcome, Task};

#[derive(Default)]
pub(super) struct Seat {
    /// Written on every turn, and read by others about once a tick.
    pub(super) own: CachePadded<Own>,
    /// Normal tasks of each kind, which idle workers steal.
    pub(super) fifos: [Fifo<Task>; Kind::ALL.len()],
    pub(super) bed: CachePadded<Bed>,
}

#[derive(Default)]
pub(super) struct Own {
    /// The next slot of each kind: the task that this worker spawned or woke last. Filling it
    /// wakes nobody, and only the monitor takes it away.
    pub(super) next: [Slot<Task>; Kind::ALL.len()],
    pub(super) pulse: Pulse,
    pub(super) counts: Counts,
}

impl Seat {
    /// Gives a task one turn, on the thread that has the seat.
    #[inline(always)]
    pub(super) fn run(&self, task: Task, kind: Kind, home: &Arc<Home>) -> Outcome {
        let pulse = &self.own.pulse;
        pulse.begin_turn();
        if kind == Kind::Future {
            pulse.begin_poll(task.origin());
        }
        let outcome = task.run(home);
        pulse.end_poll();
        self.count(&outcome);
        outcome
    }

    #[inline]
    pub(super) fn count(&self, outcome: &Outcome) {
        if matches!(outcome, Outcome::Finished(awaiter) if awaiter.label.is_counted()) {
            self.own.counts.finished.add(1);
        }
    }

    /// How many tasks thieves could take.
    pub(super) fn stealable(&self) -> usize {
        self.fifos.iter().map(Fifo::len).sum()
    }

    /// Takes the tasks that are queued now, on any thread: up to `limit` from each FIFO.
    pub(super) fn drain(&self, limit: usize) -> impl Iterator<Item = Task> {
        let queued = self
            .fifos
            .iter()
            .flat_map(move |fifo| (0..fifo.len().min(limit)).map_while(|_| fifo.pop()));
        queued.chain(self.own.next.iter().filter_map(Slot::take))
    }
}
