//! Adds up the counts of a pool's threads, for users.
//!
//! The counts are in `shared/counts.rs`. A new metric needs a field there, an increment at the event,
//! a field in [`Metrics`], a line in [`Metrics::of`], and a test in `tests/pool/metrics.rs`.
//!
//! If only a worker or a spare thread sees the event, it goes in that thread's own `ThreadCounts`, by
//! `add`, which is no atomic update. If other threads see it too, such as the monitor, it goes in
//! `PoolCounts`, by `add_shared`.

use super::shared::Scheduler;

/// What a pool has done, from [`Handle::metrics`](crate::Handle::metrics).
///
/// Each thread counts for itself, and a reading adds the counts up while the pool runs. So it is
/// exact only when the pool is at rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metrics {
    /// The number of workers that the pool was built with.
    pub workers: usize,
    /// The threads that it has now: workers, the monitor, spare threads and blocking threads.
    pub threads: usize,
    /// Spawned futures and closures that have not finished. The subtasks of `join`, `scope` and `par`
    /// are not counted.
    pub alive: usize,
    /// Calls of `spawn`, `spawn_job` and `spawn_blocking` so far.
    pub spawned: u64,
    /// Times that a thread has taken a subtask or a batch of tasks from another.
    pub steals: u64,
    /// Times that a worker has gone to sleep.
    pub sleeps: u64,
    /// Times that a sleeping worker has been woken.
    pub wakes: u64,
    /// Polls that standbys have made.
    pub standby_polls: u64,
}

impl Metrics {
    pub(crate) fn of(pool: &Scheduler) -> Self {
        let (finished, spawned) = pool.finished_and_spawned();
        let subtask_steals = pool.deques.all().map(|deque| deque.counts.steals.get());
        Metrics {
            workers: pool.workers,
            threads: pool.threads.count(),
            alive: (spawned - finished) as usize,
            spawned,
            steals: pool.sum(|counts| &counts.steals) + subtask_steals.sum::<u64>(),
            sleeps: pool.sum(|counts| &counts.sleeps),
            wakes: pool.counts.wakes.get(),
            standby_polls: pool.sum(|counts| &counts.standby_polls),
        }
    }
}
