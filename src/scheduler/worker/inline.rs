//! The one task that a waiting worker runs itself: the unstarted job that it waits for.

use super::local::{Mode, Worker};
use crate::scheduler::current;
use crate::task::{JoinHandle, Kind};

/// How many jobs `wait` may run inside each other before it blocks instead. They fit in the
/// smallest stack.
const MAX_INLINE_DEPTH: usize = 16;

impl Worker<'_> {
    /// Runs the job of `handle` here, if it is this pool's and has not started.
    fn run_inline<T>(&self, handle: &JoinHandle<T>) {
        let (pool, depth) = (self.pool, self.inline_depth.get());
        if depth == MAX_INLINE_DEPTH || pool.is_closing() {
            return;
        }
        let Some(runner) = handle.claim_job(pool.address()) else {
            return;
        };
        self.drop_stale_jobs();

        let mode = self.mode.get();
        if mode == Mode::Polling {
            Kind::ALL.into_iter().for_each(|kind| self.share(kind));
            self.mode.set(Mode::Computing);
        }
        self.inline_depth.set(depth + 1);
        let outcome = current::enter(pool, || runner.run(self.home));
        self.inline_depth.set(depth);
        self.mode.set(mode);

        self.seat.count(&outcome);
        pool.recheck_idle();
        self.follow_up(outcome);
    }

    /// A job that runs inline leaves its entry behind. Dropping up to two for each keeps a long
    /// loop of spawns and waits from piling them up.
    fn drop_stale_jobs(&self) {
        let kind = Kind::Job;
        let next = self.seat.own.next[kind as usize].take();
        let oldest = std::iter::from_fn(|| self.fifos[kind as usize].pop());
        for task in next
            .into_iter()
            .chain(oldest)
            .take(2)
            .filter(|task| !task.is_stale())
        {
            self.push_back(task, kind);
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
