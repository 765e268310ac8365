//! The one task that a waiting worker runs itself: the unstarted job that it waits for.
//!
//! A worker that blocks in `JoinHandle::wait` is replaced by a spare thread. In a recursion of spawns
//! and waits that would take a thread for each level. Running the job on the waiter's stack takes
//! none, and is as safe as a plain call, since the waiter could not go on without that job anyway.

use super::current::with_current;
use super::local::Worker;
use super::stack;
use crate::scheduler::current;
use crate::scheduler::duty::Duty;
use crate::scheduler::io::without_budget;
use crate::scheduler::shared::Activity;
use crate::scheduler::tuning::{BLOCKED_PER_WORKER, DEEP_INLINE, SHALLOW_INLINE};
use crate::task::{JoinHandle, Kind};

/// After this many inline jobs, the injectors are purged of the entries that those have left.
const RUNS_PER_PURGE: usize = 1024;

impl Worker<'_> {
    /// Runs the job of `handle` here, if it is this pool's and has not started.
    fn run_inline<T>(&self, handle: &JoinHandle<T>) {
        let (pool, depth) = (self.pool, self.inline_depth.get());
        if !self.has_room(depth) || pool.is_closing() {
            return;
        }
        let Some(runner) = handle.claim_job(pool.address()) else {
            return;
        };
        self.drop_claimed_entries();

        let outcome = {
            // Inside `block_in_place` the worker has been replaced, and must not take tasks again.
            let heartbeat = &self.remote.heartbeat;
            let _inline = (heartbeat.activity() != Activity::Blocked).then(|| {
                self.share();
                heartbeat.enter(Activity::RunningInline)
            });
            self.inline_depth.set(depth + 1);
            let run = || without_budget(|| runner.run(self.owned));
            // Inside a subtask, the waiter of that call would take the job's subtasks for its own.
            // So the job gets a deque with no tags.
            match current::with_deque(|deque| deque.is_some_and(|it| it.serves_a_call())) {
                true => current::enter_with_deque(pool, |deque| {
                    deque.set_worker(self.fixed_index());
                    run()
                }),
                false => current::enter(pool, run),
            }
        };
        self.inline_depth.set(depth);

        self.remote.count(&outcome);
        pool.recheck_idle();
        self.follow_up(outcome);
    }

    fn has_room(&self, depth: usize) -> bool {
        let used = self.stack_base.abs_diff(stack::end());
        let half = self.pool.threads.settings.stack_size / 2;
        depth < SHALLOW_INLINE || (depth < DEEP_INLINE && used < half)
    }

    /// A job that runs inline leaves its entry in some queue. A long loop of spawns and waits never
    /// gets back to the queues, so it has to drop those entries as it goes.
    fn drop_claimed_entries(&self) {
        if let Some(task) = self.remote.lifo_slot.take().filter(|it| !it.is_claimed()) {
            self.push_shared(task);
        }
        self.queue(Kind::Job).drop_claimed();

        self.inline_runs
            .set((self.inline_runs.get() + 1) % RUNS_PER_PURGE);
        if self.inline_runs.get() == 0 {
            self.pool.purge();
        }
    }
}

/// On a worker, runs the job of `handle` if it is that pool's and has not started.
pub(crate) fn try_run_inline<T>(handle: &JoinHandle<T>) {
    with_current(|worker| worker.map(|worker| worker.run_inline(handle)));
}

/// Whether a wait for `handle` on this thread should do without a spare thread for a while.
///
/// In a recursion of waits, each spare thread steals a job from the job that is waited for, which
/// then has to wait in turn, and calls another. A job that is running needs no further thread to get
/// on. So once many threads are blocked, a wait for such a job is slow to call one.
pub(crate) fn may_wait_uncovered<T>(handle: &JoinHandle<T>) -> bool {
    with_current(|worker| {
        worker.is_some_and(|Worker { pool, .. }| {
            pool.demand(Duty::Work).headcount().wanted >= BLOCKED_PER_WORKER * pool.workers
                && handle.is_started_job(pool.address())
        })
    })
}
