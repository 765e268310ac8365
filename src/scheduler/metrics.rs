//! Adds up the counts of a pool's threads, for users.

use super::state::Scheduler;

/// What a pool has done, from [`Handle::metrics`](crate::Handle::metrics).
///
/// Each thread counts for itpool, and a reading adds the counts up while the pool runs. So it is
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

impl Metrics {
    pub(crate) fn of(pool: &Scheduler) -> Self {
        let (finished, spawned) = pool.finished_and_spawned();
        let fork_steals = pool
            .fork_deques
            .all()
            .map(|deque| deque.counts.steals.get());
        Metrics {
            workers: pool.workers,
            threads: pool.threads.count(),
            alive: (spawned - finished) as usize,
            spawned,
            steals: pool.sum(|counts| &counts.steals) + fork_steals.sum::<u64>(),
            sleeps: pool.sum(|counts| &counts.sleeps),
            wakes: pool.tally.wakes.get(),
            standby_polls: pool.sum(|counts| &counts.standby_polls),
        }
    }
}
