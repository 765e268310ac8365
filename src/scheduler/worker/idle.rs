//! How a worker goes idle.
//!
//! It searches the other threads' queues, and spins for a few microseconds in case work comes. Then
//! it blocks: in the I/O driver if that is vacant, and otherwise on its condition variable, by the
//! [sleep protocol](crate::sleep). Either way it first says that it is about to block, fences, and
//! takes [a last look](Worker::must_stay_awake) at every source of work.

use super::local::Worker;
use super::pick::Work;
use crate::alloc;
use crate::scheduler::drive;
use crate::scheduler::duty::Duty;
use crate::scheduler::shared::{Activity, Role};
use crate::scheduler::tuning::SEARCHES_PER_IO_POLL;
use crate::sleep::Counters;

/// How many sleepers the last searcher wakes for a backlog. Each does the same in turn.
const WAKE_FAN_OUT: usize = 2;

/// Why a search has ended.
enum Found {
    Work(Work),
    /// The driver is vacant. A thread in there must not count as searching, since a long task of
    /// tokio's could keep it from work that others left to it.
    Driver {
        may_block: bool,
    },
    Dismissal,
}

impl Worker<'_> {
    /// Returns work as soon as there is some, or `None` once the worker is dismissed.
    pub(super) fn wait_for_work(&self) -> Option<Work> {
        let (pool, index) = (self.pool, self.index);
        let work = loop {
            match self.search() {
                Found::Work(work) => break work,
                Found::Dismissal => return None,
                Found::Driver { may_block: false } => drive::poll(pool, index),
                Found::Driver { may_block: true } => {
                    self.prepare_to_block();
                    drive::wait(pool, index, Duty::Work, || self.must_stay_awake());
                }
            }
            if let Some(work) = (!self.is_dismissed()).then(|| self.pick()).flatten() {
                break work;
            }
        };
        self.backoff.renew();
        Some(work)
    }

    fn search(&self) -> Found {
        let pool = self.pool;
        let idle = self.remote.heartbeat.enter(Activity::Idle);
        pool.recheck_idle();

        let mut search = pool.sleep.start_search();
        self.deque.set_role(Role::None);
        let mut searches = 0;
        let found = loop {
            if self.is_dismissed() {
                break Found::Dismissal;
            }
            if let Some(work) = self.pick() {
                break Found::Work(work);
            }
            searches += 1;
            let may_block = !self.backoff.pause(|| pool.signal());
            if (may_block || searches > SEARCHES_PER_IO_POLL) && pool.is_driver_vacant() {
                break Found::Driver { may_block };
            }
            if may_block {
                if search.is_sleepy() {
                    self.prepare_to_block();
                }
                search.rest(&self.remote.sleeper, || self.must_stay_awake());
            }
        };

        drop(idle);
        let counters = search.end();
        self.wake_peers(counters, &found);
        if !matches!(found, Found::Dismissal) {
            // With no other worker idle, only the monitor can help whatever comes next.
            let is_last = matches!(found, Found::Work(_)) && !pool.has_idle_worker(counters);
            pool.monitor.rouse_after_fence(is_last);
        }
        found
    }

    /// Lets go of memory, and tells parallel loops that a core is free.
    fn prepare_to_block(&self) {
        alloc::flush();
        self.deque.shrink();
        self.queues.iter().for_each(|queue| queue.shrink());
        self.forget_recent_turns();
        self.pool.signal();
    }

    /// The last look before the worker blocks. It must cover all that `pick` can take.
    fn must_stay_awake(&self) -> bool {
        let pool = self.pool;
        let awake = pool.is_closing()
            || pool.queued_tasks(1) > 0
            || pool.has_subtasks_for(self.fixed_index())
            || pool.is_driver_vacant();
        self.remote.counts.sleeps.add(u64::from(!awake));
        awake
    }

    /// Threads that queued work while this one was searching woke nobody, since they counted on it.
    /// It has taken at most one batch of that. So if it was the last searcher, it wakes others for
    /// the rest. With no worker left to wake, a spare thread may be on call for the futures.
    fn wake_peers(&self, counters: Counters, found: &Found) {
        let pool = self.pool;
        if pool.needs_wake(counters) {
            match pool.queued_tasks(WAKE_FAN_OUT) {
                0 if !pool.has_subtasks() => {}
                0 if pool.half_needs_wake(counters) || pool.has_scoped_jobs() => pool.wake(1),
                0 => {}
                backlog => pool.wake(backlog),
            }
        } else if counters.inactive() == 0
            && matches!(found, Found::Work(Work::Job(_) | Work::Subtask(_)))
            && pool.has_tasks_for(Duty::PollFutures)
        {
            pool.call_spare(Duty::PollFutures);
        }
    }
}
