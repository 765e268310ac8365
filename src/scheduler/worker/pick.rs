//! Which work a worker takes next, so that nothing starves.
//!
//! From the outside in: the [priorities](super::turns) share the turns. Within a level, futures
//! come before jobs. Within a kind, the next slot comes first, and then the worker's FIFO and the
//! lane alternate. Each preference is bounded in turns, and by the monitor's tick in time. Only a
//! worker with none of these steals.

use super::local::Worker;
use crate::scheduler::forks::fork::Fork;
use crate::task::{Kind, Priority, Task};

/// How many polls may go by while a job waits. Polls are short and jobs long, so this costs jobs
/// little, and a burst of futures waits for one job instead of one each.
const POLLS_PER_JOB: u8 = 32;

/// How many turns in a row the next slot may have while other tasks wait. A pair that wake each
/// other pay for their cache misses once in a streak, and a tick ends it if their polls are slow.
pub(crate) const NEXT_SLOT_STREAK: u8 = 7;

/// Each variant is one pointer, so that it travels in registers.
pub(crate) enum Work {
    Future(Task),
    Job(Task),
    Fork(Fork),
}

impl Work {
    #[inline]
    fn of(task: Task, kind: Kind) -> Self {
        match kind {
            Kind::Future => Self::Future(task),
            Kind::Job => Self::Job(task),
        }
    }
}

impl Worker<'_> {
    #[inline(always)]
    pub(crate) fn pick(&self) -> Option<Work> {
        if self.pool.ticks() != self.fairness.ticks_seen.get() {
            self.on_tick();
        }
        if self.pool.lanes.is_ranked() {
            self.pick_by_priority()
        } else {
            self.pick_normal()
        }
    }

    /// A tick has passed, so whatever has been put off goes first.
    #[cold]
    fn on_tick(&self) {
        let fairness = &self.fairness;
        fairness.ticks_seen.set(self.pool.ticks());
        fairness.fork_due.set(true);
        fairness
            .streaks
            .iter()
            .for_each(|streak| streak.set(NEXT_SLOT_STREAK));
        // After a job it is the futures' turn, however long the job took.
        let polling = fairness.polls.iter().filter(|polls| polls.get() > 0);
        polling.for_each(|polls| polls.set(POLLS_PER_JOB));
    }

    #[inline(never)]
    fn pick_by_priority(&self) -> Option<Work> {
        self.fairness.levels.pick(|level| {
            if level == Priority::Normal {
                return self.pick_normal();
            }
            let take = |kind| Some(Work::of(self.pool.lanes.pop(level, kind)?, kind));
            let work = self.futures_first(level, || take(Kind::Future), || take(Kind::Job))?;
            Kind::ALL.into_iter().for_each(|kind| self.share(kind));
            Some(work)
        })
    }

    #[inline(always)]
    fn pick_normal(&self) -> Option<Work> {
        let future = || self.take(Kind::Future).map(Work::Future);
        self.futures_first(Priority::Normal, future, || self.take_computation())
            .or_else(|| self.steal())
    }

    #[inline(always)]
    fn futures_first(
        &self,
        level: Priority,
        future: impl FnOnce() -> Option<Work>,
        job: impl Fn() -> Option<Work>,
    ) -> Option<Work> {
        let polls = &self.fairness.polls[level as usize];
        if polls.get() >= POLLS_PER_JOB {
            polls.set(0);
            if let Some(job) = job() {
                return Some(job);
            }
        }
        match future() {
            Some(future) => {
                polls.set(polls.get() + 1);
                Some(future)
            }
            None => job().inspect(|_| polls.set(0)),
        }
    }

    /// Takes a Normal job, or once in a tick another thread's fork.
    fn take_computation(&self) -> Option<Work> {
        // Never twice in a row, or forks that come every tick would starve the jobs.
        let forks_turn = !self.fairness.ran_fork.take() && self.fairness.fork_due.take();
        let fork = forks_turn.then(|| self.steal_fork()).flatten();
        let work = fork.or_else(|| self.take(Kind::Job).map(Work::Job))?;
        self.share(Kind::Future);
        Some(work)
    }

    /// Takes a Normal task of this kind from the worker's own queues or the lane.
    #[inline(always)]
    fn take(&self, kind: Kind) -> Option<Task> {
        let next = &self.seat.own.next[kind as usize];
        let streak = &self.fairness.streaks[kind as usize];
        if streak.get() < NEXT_SLOT_STREAK
            && let Some(task) = next.take()
        {
            streak.set(streak.get() + 1);
            return Some(task);
        }
        streak.set(0);

        let lane = || self.pool.lanes.pop(Priority::Normal, kind);
        let fifo = || self.fifos[kind as usize].pop();
        let lane_first = &self.fairness.lane_first[kind as usize];
        let queued = if lane_first.replace(!lane_first.get()) {
            lane().or_else(fifo)
        } else {
            fifo().or_else(lane)
        };
        queued.or_else(|| next.take())
    }

    /// Takes half of another worker's tasks, or else a fork.
    #[inline(never)]
    fn steal(&self) -> Option<Work> {
        let mut victims = self.pool.seats.others(self.index);
        let task = victims.find_map(|victim| {
            Kind::ALL.into_iter().find_map(|kind| {
                let (mut first, mut count) = (None, 0);
                victim.fifos[kind as usize].steal_half(|task| {
                    count += 1;
                    match first {
                        None => first = Some(task),
                        Some(_) => self.fifos[kind as usize].push(task),
                    }
                });
                let first = first?;
                self.seat.own.counts.steals.add(1);
                if count > 1 {
                    // On their way here the rest were hidden from a worker that fell asleep.
                    self.pool.notify();
                }
                Some(Work::of(first, kind))
            })
        });
        task.or_else(|| self.steal_fork())
    }

    fn steal_fork(&self) -> Option<Work> {
        self.forker.steal(None).map(Work::Fork)
    }
}
