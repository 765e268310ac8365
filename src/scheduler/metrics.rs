//! Adds up the counts of a pool's threads, for `metrics` and `wait_idle`.

use super::state::Scheduler;
use super::tally::{Count, Counts};

/// What a pool has done, from [`Handle::metrics`](crate::Handle::metrics).
///
/// Each thread counts for itself, and a reading adds the counts up while the pool runs. So it is
/// exact only when the pool is at rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metrics {
    /// The number of workers that the pool was built with.
    pub workers: usize,
    /// The threads that it has now: workers, the monitor and spare threads.
    pub threads: usize,
    /// Spawned futures and closures that have not finished. Forks are not counted.
    pub alive: usize,
    /// Calls of `spawn`, `spawn_job` and `spawn_blocking` so far.
    pub spawned: u64,
    /// Times that a thread has taken a fork or a batch of tasks from another.
    pub steals: u64,
    /// Times that a worker has gone to sleep.
    pub sleeps: u64,
    /// Times that a sleeping worker has been woken.
    pub wakes: u64,
    /// Polls that standbys have made while every worker was held.
    pub standby_polls: u64,
}

impl Scheduler {
    /// Blocks until no spawned task is unfinished.
    pub(crate) fn wait_idle(&self) {
        self.tally.wait(|| self.is_idle());
    }

    /// Lets the threads in `wait_idle` go if their time has come.
    pub(super) fn recheck_idle(&self) {
        self.tally.recheck(|| self.is_idle());
    }

    pub(crate) fn is_idle(&self) -> bool {
        let (finished, spawned) = self.finished_and_spawned();
        finished == spawned
    }

    pub(crate) fn metrics(&self) -> Metrics {
        let (finished, spawned) = self.finished_and_spawned();
        let fork_steals = self
            .fork_deques
            .all()
            .map(|deque| deque.counts.steals.get());
        Metrics {
            workers: self.workers,
            threads: self.threads.count(),
            alive: (spawned - finished) as usize,
            spawned,
            steals: self.sum(|counts| &counts.steals) + fork_steals.sum::<u64>(),
            sleeps: self.sum(|counts| &counts.sleeps),
            wakes: self.tally.wakes.get(),
            standby_polls: self.sum(|counts| &counts.standby_polls),
        }
    }

    /// Reads them in this order, so that the first is never the greater.
    fn finished_and_spawned(&self) -> (u64, u64) {
        let finished = self.tally.finished.get() + self.sum(|counts| &counts.finished);
        (
            finished,
            self.tally.spawned.get() + self.sum(|counts| &counts.spawned),
        )
    }

    fn sum(&self, count: impl Fn(&Counts) -> &Count) -> u64 {
        self.seats
            .all()
            .map(|seat| count(&seat.own.counts).get())
            .sum()
    }
}
