//! What a worker runs next.
//!
//! Each queue is oldest first. This file chooses between the queues, from the outside in:
//!
//! 1. The [priorities](super::priorities) share the turns. `High` and `Low` have only injectors.
//! 2. Within `Normal`, the LIFO slot goes first, for at most [`LIFO_STREAK`] turns in a row.
//! 3. Futures go before jobs, until [jobs are due](super::balance).
//! 4. Within a kind, the run queue and the injector [alternate](super::alternation), once the tasks
//!    that were rescued from this worker have gone.
//! 5. Jobs alternate with work that is confined to workers, such as the closures of `Handle::run`.
//!    If those flood the run queue, each waits for one pass through it.
//! 6. A worker with none of these steals. A busy one also tries to steal CPU work once in a tick.
//!
//! Each preference gives way after a number of turns that is fixed when it begins. So each queue
//! keeps getting turns, and a task starts once those ahead of it have. A task moves to the back of a
//! queue only a fixed number of times: from the LIFO slot, from the injector, and once when it is
//! rescued from a stuck worker.

use super::backpressure::QueueName;
use super::balance::Balance;
use super::local::Worker;
use crate::queue::fifo::MAX_BATCH;
use crate::scheduler::shared::{Role, Subtask, Wants};
use crate::scheduler::tuning::LIFO_STREAK;
use crate::task::{Kind, Priority, Task};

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
        if self.pool.injectors.has_priorities() {
            self.pick_by_priority()
        } else {
            self.pick_normal()
        }
    }

    #[cold]
    fn on_tick(&self) {
        let fairness = &self.fairness;
        fairness.ticks_seen.set(self.pool.ticks());
        fairness.steal_due.set(true);
        let [_, last] = fairness.turns_at_ticks.get();
        let turns = self.remote.heartbeat.turns();
        fairness.turns_at_ticks.set([last, turns]);
        for kind in Kind::ALL {
            let injector = self.pool.injectors.of(Priority::Normal, kind);
            self.remote.rescued[kind as usize].count_down(0, || injector.known_len());
        }
        fairness.kinds.iter().for_each(Balance::on_tick);
        self.predictor.on_tick();
        self.io_interval.on_tick();
    }

    #[inline(never)]
    fn pick_by_priority(&self) -> Option<Work> {
        self.fairness.priorities.pick(|priority| {
            if priority == Priority::Normal {
                return self.pick_normal();
            }
            let take = |kind| {
                let task = self.pool.injectors.of(priority, kind).pop()?;
                self.fairness
                    .source
                    .set(QueueName::Injector(priority, kind));
                Some(Work::of(task, kind))
            };
            let balance = &self.fairness.kinds[priority as usize];
            let work = balance.pick(|| take(Kind::Future), || take(Kind::Job))?;
            self.share();
            Some(work)
        })
    }

    #[inline(always)]
    fn pick_normal(&self) -> Option<Work> {
        let streak = &self.fairness.lifo_streak;
        let Some(newest) = self.remote.lifo_slot.take() else {
            streak.set(0);
            return self.pick_queued().or_else(|| self.steal());
        };
        let kind = newest.label().kind();
        if (streak.get() >= LIFO_STREAK || (kind == Kind::Job && self.has_futures()))
            && let Some(other) = self.pick_instead_of(kind)
        {
            self.push_displaced(newest);
            return Some(other);
        }
        self.balance().count_poll();
        streak.set(streak.get() + 1);
        Some(Work::of(newest, kind))
    }

    #[inline(always)]
    fn balance(&self) -> &Balance {
        &self.fairness.kinds[Priority::Normal as usize]
    }

    #[inline]
    fn has_futures(&self) -> bool {
        let injector = self.pool.injectors.of(Priority::Normal, Kind::Future);
        !self.queue(Kind::Future).is_empty() || !injector.is_empty()
    }

    /// Ends the LIFO slot's streak, and takes what should go before its task of this kind.
    #[inline(never)]
    fn pick_instead_of(&self, kind: Kind) -> Option<Work> {
        self.fairness.lifo_streak.set(0);
        if kind == Kind::Job {
            return self.pick_queued();
        }
        // The slot's task is a future, so they have not run out, and a job goes only if it is due.
        let balance = self.balance();
        let future = || balance.take_future(|| self.take(Kind::Future).map(Work::Future));
        balance.job_if_due(|| self.take_cpu_work()).or_else(future)
    }

    #[inline(always)]
    fn pick_queued(&self) -> Option<Work> {
        self.balance().pick(
            #[inline(always)]
            || self.take(Kind::Future).map(Work::Future),
            || self.take_cpu_work(),
        )
    }

    /// Takes a `Normal` job. A worker whose own work never ends would never get to steal, so once in
    /// a tick this also looks at the subtasks and jobs of other threads.
    fn take_cpu_work(&self) -> Option<Work> {
        let owed = &self.fairness.jobs_before_subtask;
        let subtask_first = owed.replace(owed.get().saturating_sub(1)) == 0;
        let steals = subtask_first && self.fairness.steal_due.take();
        let work = (steals.then(|| self.steal_subtask()).flatten())
            .or_else(|| subtask_first.then(|| self.take_confined()).flatten())
            .or_else(|| self.take(Kind::Job).map(Work::Job))
            .or_else(|| self.take_confined())
            .or_else(|| steals.then(|| self.steal_tasks(&[Kind::Job])).flatten())?;
        self.share();
        Some(work)
    }

    /// After a subtask a job goes next, or subtasks would starve the jobs. If the pile of jobs is too
    /// high, subtasks may be what fills it, so they wait for all that are queued.
    pub(super) fn let_jobs_catch_up(&self) {
        let jobs = match self.balance().is_pile_too_high(Kind::Job) {
            true => self.own_tasks(Kind::Job),
            false => 0,
        };
        self.fairness.jobs_before_subtask.set(jobs.max(1));
    }

    /// Takes a `Normal` task of this kind, from the run queue or the injector.
    #[inline(always)]
    fn take(&self, kind: Kind) -> Option<Task> {
        let alternation = &self.fairness.alternations[kind as usize];
        let from_injector = || match self.pool.injectors.of(Priority::Normal, kind).is_empty() {
            true => None,
            false => self.take_from_injector(kind),
        };
        if alternation.is_injectors_turn()
            && let Some(task) = from_injector()
        {
            return Some(task);
        }
        let Some(task) = self.queue(kind).pop() else {
            alternation.set_batch(0);
            return from_injector();
        };
        alternation.note_local_turn();
        self.fairness.source.set(QueueName::Local(kind));
        Some(task)
    }

    #[inline(never)]
    fn take_from_injector(&self, kind: Kind) -> Option<Task> {
        let (queue, source) = (self.queue(kind), &self.fairness.source);
        let alternation = &self.fairness.alternations[kind as usize];
        let injector = self.pool.injectors.of(Priority::Normal, kind);
        let is_flooding = self.balance().is_pile_too_high(kind);
        let most = match queue.is_empty() && !is_flooding {
            true => self.largest_batch(),
            false => 0,
        };
        let task = injector.pop_batch(most, |task| {
            queue.push_last(task);
            alternation.set_batch(queue.len());
        })?;
        if is_flooding && !task.was_rescued() {
            // Tasks from the injector may be what keeps filling the run queue. So for now each turn
            // moves one to the back of that queue, and runs the one at its front. A task that was
            // rescued is spared that, or it could go back and forth without end.
            queue.push_last(task);
            alternation.stay_with_injector();
            source.set(QueueName::Local(kind));
            return queue.pop();
        }
        alternation.note_injector_turn(queue.len(), || injector.rough_len());
        source.set(QueueName::Injector(Priority::Normal, kind));

        // Tasks that were rescued from this worker are older than any that it has queued since. So they
        // go first, and count as the front of its run queue.
        let rescued = &self.remote.rescued[kind as usize];
        if rescued.get() > 0 {
            rescued.count_down(1, || injector.known_len());
            alternation.stay_with_injector();
            if task.was_rescued() {
                source.set(QueueName::Local(kind));
            }
        }
        Some(task)
    }

    /// A batch of long tasks would wait here while other workers started younger ones. So it is no
    /// larger than what this worker has just shown that it can run in a tick or two.
    fn largest_batch(&self) -> usize {
        let [earlier, _] = self.fairness.turns_at_ticks.get();
        (self.remote.heartbeat.turns() - earlier).min(MAX_BATCH as u64) as usize
    }

    #[inline(never)]
    fn steal(&self) -> Option<Work> {
        self.steal_tasks(&Kind::ALL)
            .or_else(|| self.steal_subtask())
    }

    /// Takes the older half of another worker's run queue, of one of these kinds.
    fn steal_tasks(&self, kinds: &[Kind]) -> Option<Work> {
        self.pool.remotes.others(self.index).find_map(|victim| {
            kinds.iter().find_map(|&kind| {
                let (mut first, mut count) = (None, 0);
                victim.run_queues[kind as usize].steal_half(|task| {
                    count += 1;
                    match first {
                        None => first = Some(task),
                        Some(_) => self.queue(kind).push_last(task),
                    }
                });
                let first = first?;
                self.remote.counts.steals.add(1);
                self.fairness.source.take();
                if count > 1 {
                    // On their way here the rest were in no queue, so a worker that took its last
                    // look just then has missed them.
                    self.pool.notify();
                }
                Some(Work::of(first, kind))
            })
        })
    }

    fn steal_subtask(&self) -> Option<Work> {
        self.deque.steal(None).map(|it| self.become_thief(it))
    }

    #[inline]
    fn take_confined(&self) -> Option<Work> {
        let subtask = self.deque.take_confined(Wants::Anything)?;
        Some(self.become_thief(subtask))
    }

    fn become_thief(&self, subtask: Subtask) -> Work {
        // It counts as a thief from now until its next task or search. If it did so only while a
        // subtask ran, a guest would see no thief in between, and would wake one worker too many.
        self.deque.set_role(Role::Thief);
        self.fairness.source.take();
        Work::Subtask(subtask)
    }
}
