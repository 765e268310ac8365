//! The one task that a waiting worker runs itself: the unstarted job that it waits for.

use super::local::{Mode, Worker};
use super::stack;
use crate::scheduler::current;
use crate::scheduler::io::without_budget;
use crate::task::{JoinHandle, Kind};

/// How many jobs `wait` runs inside each other on any stack.
const SHALLOW: usize = 16;

/// How many it runs while half of the stack is left. A recursion that branches never gets there,
/// and a chain takes a further thread for each so many links.
const DEEP: usize = 512;

/// How many blocked threads for each worker there may be before a wait for a running job is slow
/// to ask for a stand-in.
const COVERED_WAITERS: usize = 2;

/// After this many inline jobs the lanes are purged of the entries that they have left.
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
        self.drop_stale_jobs();

        let mode = self.mode.get();
        if mode != Mode::Away {
            self.share();
            self.mode.set(Mode::Computing);
        }
        self.inline_depth.set(depth + 1);
        let run = || without_budget(|| self.predictor.within(|| runner.run(self.home)));
        let serves_a_call = current::with_deque(|it| it.is_some_and(|it| it.serves_a_call()));
        // The job's forks are not that call's, so they need a deque that its waiter leaves alone.
        let outcome = match serves_a_call {
            true => current::enter_with_deque(pool, |_| run()),
            false => current::enter(pool, run),
        };
        self.inline_depth.set(depth);
        self.mode.set(mode);

        self.seat.count(&outcome);
        pool.recheck_idle();
        self.follow_up(outcome);
    }

    fn has_room(&self, depth: usize) -> bool {
        let used = self.stack_base.abs_diff(stack::end());
        depth < SHALLOW || (depth < DEEP && used < self.pool.threads.settings.stack_size / 2)
    }

    /// A job that runs inline leaves its entry behind. Dropping up to two for each keeps a long
    /// loop of spawns and waits from piling them up.
    fn drop_stale_jobs(&self) {
        let oldest = std::iter::from_fn(|| self.queue(Kind::Job).take_oldest());
        let entries = self.seat.own.next.take().into_iter().chain(oldest).take(2);
        entries
            .filter(|task| !task.is_stale())
            .for_each(|task| self.push_back(task));

        let runs = self
            .inline_runs
            .replace(self.inline_runs.get().wrapping_add(1));
        if runs % RUNS_PER_PURGE == RUNS_PER_PURGE - 1 {
            self.pool.purge();
        }
    }
}

/// On a worker or stand-in, runs the job of `handle` if it is that pool's and has not started.
pub(crate) fn try_run_inline<T>(handle: &JoinHandle<T>) {
    current::with_worker(|worker| {
        if let Some(worker) = worker {
            worker.run_inline(handle);
        }
    });
}

/// Whether a wait for `handle` here should do without a stand-in for a while.
///
/// In a recursion of waits each stand-in steals from the job that is waited for, which then waits
/// in turn. That job needs no stand-in to go on, so the chain may stop growing.
pub(crate) fn may_wait_uncovered<T>(handle: &JoinHandle<T>) -> bool {
    current::with_worker(|worker| {
        worker.is_some_and(|Worker { pool, .. }| {
            pool.stand_ins.demand.staffing().wanted >= COVERED_WAITERS * pool.workers
                && handle.is_started_job(pool.address())
        })
    })
}
