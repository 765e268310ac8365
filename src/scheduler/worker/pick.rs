//! Which work a worker takes next, so that nothing starves.
//!
//! From the outside in: the [priorities](super::turns) share the turns. Within a level the next
//! slot comes first, then futures, [then jobs](super::balance). Within a kind, the worker's FIFO and
//! the lane alternate. Each preference is bounded in turns, and by the monitor's tick in time. A
//! worker steals when it has none of these, and once in a tick for a computation.

use super::balance::Balance;
use super::local::Worker;
use crate::scheduler::deques::forkers::Part;
use crate::scheduler::deques::subtask::Subtask;
use crate::task::{Kind, Priority, Task};

/// How many turns in a row the next slot may have while other tasks wait. A pair that wake each
/// other pay for their cache misses once in a streak, and a tick ends it if their polls are slow.
pub(crate) const NEXT_SLOT_STREAK: u8 = 7;

/// A tick ends no streak shorter than this. With slow polls every turn has a tick, and what each
/// hands on would always go to the back of the queue.
pub(crate) const LEAST_STREAK: u8 = 3;

/// A worker that takes this many turns in a tick takes tasks from a lane in batches. Contending
/// for each would cost as much as running it, and none of a batch waits long.
const QUICK_TURNS: u64 = 512;

/// Each variant is one pointer, so that it travels in registers.
pub(crate) enum Work {
    Future(Task),
    Job(Task),
    Subtask(Subtask),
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
        if self.pool.injectors.is_ranked() {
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
        fairness.steal_due.set(true);
        if fairness.streak.get() >= LEAST_STREAK {
            fairness.streak.set(NEXT_SLOT_STREAK);
        }
        let turns = self.seat.own.heartbeat.turns();
        fairness
            .is_quick
            .set(turns - fairness.turns_seen.replace(turns) >= QUICK_TURNS);
        self.predictor.on_tick();
        self.io_pace.hurry();
        fairness.kinds.iter().for_each(Balance::on_tick);
    }

    #[inline(never)]
    fn pick_by_priority(&self) -> Option<Work> {
        self.fairness.levels.pick(|level| {
            if level == Priority::Normal {
                return self.pick_normal();
            }
            let take = |kind| Some(Work::of(self.pool.injectors.pop(level, kind)?, kind));
            let work = self.futures_first(level, || take(Kind::Future), || take(Kind::Job))?;
            self.share();
            Some(work)
        })
    }

    #[inline(always)]
    fn pick_normal(&self) -> Option<Work> {
        let Some(next) = self.seat.own.next.take() else {
            self.fairness.streak.set(0);
            return self.pick_queued().or_else(|| self.steal());
        };
        let (streak, kind) = (&self.fairness.streak, next.label().kind());
        if (streak.get() >= NEXT_SLOT_STREAK || (kind == Kind::Job && self.has_futures()))
            && let Some(other) = self.pass_over(kind)
        {
            self.push_aside(next);
            return Some(other);
        }
        self.fairness.kinds[Priority::Normal as usize].count_poll();
        streak.set(streak.get() + 1);
        Some(Work::of(next, kind))
    }

    #[inline]
    fn has_futures(&self) -> bool {
        !self.queue(Kind::Future).is_empty()
            || self.pool.injectors.have(Priority::Normal, Kind::Future)
    }

    /// Ends the next slot's streak, and takes what has waited for its task of this kind.
    #[inline(never)]
    fn pass_over(&self, next: Kind) -> Option<Work> {
        self.fairness.streak.set(0);
        if next == Kind::Job {
            return self.pick_queued();
        }
        // The futures have not run out, so only a job that is due goes first.
        let job = self.fairness.kinds[Priority::Normal as usize].due(|| self.take_computation());
        job.or_else(|| self.take(Kind::Future).map(Work::Future))
    }

    #[inline(always)]
    fn pick_queued(&self) -> Option<Work> {
        self.futures_first(
            Priority::Normal,
            #[inline(always)]
            || self.take(Kind::Future).map(Work::Future),
            || self.take_computation(),
        )
    }

    #[inline(always)]
    fn futures_first(
        &self,
        level: Priority,
        future: impl FnOnce() -> Option<Work>,
        job: impl Fn() -> Option<Work>,
    ) -> Option<Work> {
        let balance = &self.fairness.kinds[level as usize];
        if let Some(job) = balance.due(&job) {
            return Some(job);
        }
        if let Some(future) = future() {
            balance.count_poll();
            return Some(future);
        }
        balance.settle();
        job()
    }

    /// Takes a Normal job, or once in a tick another thread's fork or jobs.
    fn take_computation(&self) -> Option<Work> {
        // Never twice in a row, or forks that come every tick would starve the jobs.
        let steals = !self.fairness.ran_fork.take() && self.fairness.steal_due.take();
        let work = (steals.then(|| self.steal_fork()).flatten())
            .or_else(|| self.take(Kind::Job).map(Work::Job))
            .or_else(|| steals.then(|| self.steal_tasks(&[Kind::Job])).flatten())?;
        self.share();
        Some(work)
    }

    /// Takes a Normal task of this kind from the worker's FIFO or the lane.
    #[inline(always)]
    fn take(&self, kind: Kind) -> Option<Task> {
        let (queue, lane_first) = (self.queue(kind), &self.fairness.lane_first[kind as usize]);
        if lane_first.replace(!lane_first.get())
            && let Some(task) = self.take_from_lane(kind)
        {
            return Some(task);
        }
        let batched = &self.fairness.batched[kind as usize];
        match queue.pop() {
            Some(task) => {
                batched.set(batched.get().saturating_sub(1));
                Some(task)
            }
            None => {
                batched.set(0);
                self.take_from_lane(kind)
            }
        }
    }

    /// Takes a task, unless older ones from the lane are still in the FIFO.
    #[inline(always)]
    fn take_from_lane(&self, kind: Kind) -> Option<Task> {
        if self.fairness.batched[kind as usize].get() > 0 {
            return None;
        }
        if !self.pool.injectors.have(Priority::Normal, kind) {
            return None;
        }
        self.take_with_batch(kind)
    }

    /// Takes a task from the lane. A worker with short turns and an empty FIFO also fills that.
    #[inline(never)]
    fn take_with_batch(&self, kind: Kind) -> Option<Task> {
        let (lanes, queue) = (&self.pool.injectors, self.queue(kind));
        if !self.fairness.is_quick.get() || !queue.is_empty() {
            return lanes.pop(Priority::Normal, kind);
        }
        let batched = &self.fairness.batched[kind as usize];
        lanes.pop_batch(kind, |task| {
            batched.set(batched.get() + 1);
            queue.push_behind(task);
        })
    }

    #[inline(never)]
    fn steal(&self) -> Option<Work> {
        self.steal_tasks(&Kind::ALL).or_else(|| self.steal_fork())
    }

    /// Takes half of another worker's tasks of one of these kinds.
    fn steal_tasks(&self, kinds: &[Kind]) -> Option<Work> {
        self.pool.remotes.others(self.index).find_map(|victim| {
            kinds.iter().find_map(|&kind| {
                let (mut first, mut count) = (None, 0);
                victim.fifos[kind as usize].steal_half(|task| {
                    count += 1;
                    match first {
                        None => first = Some(task),
                        Some(_) => self.queue(kind).push_behind(task),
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
        })
    }

    fn steal_fork(&self) -> Option<Work> {
        let fork = self.forker.steal(None)?;
        // At once, so that the end of the search counts on this thief.
        self.forker.set_part(Part::Thief);
        Some(Work::Subtask(fork))
    }
}
