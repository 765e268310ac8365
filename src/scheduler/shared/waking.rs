//! Whether there is work that an idle worker could take, and the wakes that tell it so.
//!
//! [`sleep`](crate::sleep) has the protocol, and the argument that it loses no wake. This adds the
//! worker that waits in the I/O driver, which the protocol does not count.

use super::confined::Wants;
use super::remote_deque::RemoteDeque;
use super::roles::{Lineage, Role};
use super::state::Scheduler;
use crate::scheduler::duty::Duty;
use crate::scheduler::tuning::BLOCKED_PER_WORKER;
use crate::sleep::Counters;
use crate::task::{Kind, Priority};

impl Scheduler {
    /// Announces work that has just been queued, and wakes a worker unless one is searching.
    #[inline]
    pub(crate) fn notify(&self) -> Counters {
        let counters = self.sleep.post();
        if self.needs_wake(counters) {
            self.wake(1);
        }
        counters
    }

    /// As `notify`, without its fence, so that a worker which is just falling asleep may miss the
    /// work. It is for work that the caller will get to itself, or else the monitor will.
    #[inline]
    pub(crate) fn notify_unfenced(&self) {
        if self.needs_wake(self.sleep.post_unfenced()) {
            self.wake(1);
        }
    }

    /// Whether new work would go unseen unless a worker is woken.
    #[inline]
    pub(crate) fn needs_wake(&self, counters: Counters) -> bool {
        counters.needs_wake() || (counters.inactive() == 0 && self.has_worker_in_driver())
    }

    #[inline]
    pub(crate) fn has_idle_worker(&self, counters: Counters) -> bool {
        counters.inactive() > 0 || self.has_worker_in_driver()
    }

    #[inline]
    fn has_worker_in_driver(&self) -> bool {
        self.driver().is_some_and(|it| it.has_waiter(Duty::Work))
    }

    /// Wakes up to `count` idle workers. Spare threads come after workers, so that they can retire.
    /// The one in the driver comes last, since another would have to take its place.
    #[cold]
    pub(crate) fn wake(&self, count: usize) {
        let asleep = self
            .remotes
            .iter()
            .filter(|it| self.sleep.wake(&it.sleeper));
        let in_driver = self
            .driver()
            .into_iter()
            .filter(|it| it.interrupt(Duty::Work));
        let woken = asleep.map(drop).chain(in_driver.map(drop));
        woken
            .take(count)
            .for_each(|()| self.counts.wakes.add_shared());
    }

    /// As `wake`, for confined work: it passes over spare threads. Returns whether it woke any.
    #[cold]
    pub(crate) fn wake_workers(&self, count: usize) -> bool {
        let workers = self.remotes.iter().take(self.workers);
        let asleep = workers.filter(|it| self.sleep.wake(&it.sleeper));
        let in_driver = self.driver().into_iter().filter(|it| {
            it.holder().is_some_and(|index| index < self.workers) && it.interrupt(Duty::Work)
        });
        let woken = asleep.map(drop).chain(in_driver.map(drop)).take(count);
        woken.map(|()| self.counts.wakes.add_shared()).count() > 0
    }

    /// As `notify`, for the subtasks in `deque`.
    pub(crate) fn notify_of(&self, deque: &RemoteDeque) {
        if !deque.offers_confined() {
            self.notify();
        } else if self.needs_wake(self.sleep.post()) {
            self.wake_workers(1);
        }
    }

    /// Whether a new half of a `join` should wake a worker.
    ///
    /// A guest computes too. If it woke every worker there would be more threads than cores, and a
    /// thread that lost its core in the middle of a half would hold up the whole call. So each guest
    /// takes the place of one thief, though never of the first.
    #[inline]
    pub(crate) fn half_needs_wake(&self, counters: Counters) -> bool {
        self.needs_wake(counters) && {
            let thieves = self.roles.count(Role::Thief);
            thieves == 0 || thieves + self.roles.count(Role::Guest) < self.workers
        }
    }

    /// Whether a worker may steal a half from `deque`.
    ///
    /// A thief that blocks is replaced by a spare thread. In a loop whose items block, that would
    /// steal the next item and block too, until the limit on threads. So once many thieves are
    /// blocked, the calls that they stole from run the rest of their halves themselves.
    #[inline]
    pub(crate) fn may_steal_halves(&self, deque: &RemoteDeque) -> bool {
        self.roles.count(Role::BlockedThief) < BLOCKED_PER_WORKER * self.workers
            || !self.root_of(deque).has_blocked_thief()
    }

    pub(crate) fn root_of(&self, deque: &RemoteDeque) -> &Lineage {
        &self.deques.place(deque.lineage.root()).lineage
    }

    /// Wakes the threads that sleep in a call whose subtasks are in `busy`, so that they can help.
    #[cold]
    pub(crate) fn wake_waiters(&self, busy: &RemoteDeque) {
        if self.roles.count(Role::SleepingWaiter) > 0 {
            self.deques.iter().for_each(|it| it.wake_to_help(busy));
        }
    }

    /// A lower bound on the tasks that an idle worker could take. It is zero only if there is none,
    /// and counting stops at `enough`. The injectors come first, since batches move from there.
    pub(crate) fn queued_tasks(&self, enough: usize) -> usize {
        let mut count = self.injectors.at_least(Kind::Future) + self.injectors.at_least(Kind::Job);
        for remote in self.remotes.iter() {
            if count >= enough {
                break;
            }
            count += remote.stealable();
        }
        count.min(enough)
    }

    /// Whether the injectors have a task that a spare thread with this duty would take.
    pub(crate) fn has_tasks_for(&self, duty: Duty) -> bool {
        match duty {
            Duty::Work => self.queued_tasks(1) > 0,
            Duty::PollFutures => self.injectors.at_least(Kind::Future) > 0,
            Duty::RunHighJobs => !self.injectors.of(Priority::High, Kind::Job).is_empty(),
            Duty::DriveIo => false,
        }
    }

    /// Whether there is a subtask that an idle worker could take.
    pub(crate) fn has_subtasks(&self) -> bool {
        self.has_tickets_or_confined() || self.deques.iter().any(|it| self.can_steal_from(it))
    }

    /// The last look at the subtasks, for a thread that is about to sleep. `worker` is its index,
    /// or `None` for a spare thread.
    ///
    /// A spare thread does not stay awake for [confined](super::confined) work. But producers may have
    /// counted on it as a searcher, so it wakes a worker in its place. It holds its own sleeper's lock
    /// meanwhile. That cannot deadlock, since a worker never takes a spare thread's under its own.
    pub(crate) fn has_subtasks_for(&self, worker: Option<usize>) -> bool {
        if worker.is_some() {
            return self.has_subtasks() || self.has_confined(worker, Wants::Anything);
        }
        let (mut any_open, mut any_confined) = (self.tickets.any(), false);
        for deque in self.deques.iter().filter(|it| self.can_steal_from(it)) {
            match deque.offers_confined() {
                true => any_confined = true,
                false => any_open = true,
            }
        }
        if any_confined || self.confined.has_unaddressed() {
            self.wake_workers(1);
        }
        any_open
    }

    fn has_tickets_or_confined(&self) -> bool {
        self.tickets.any() || self.confined.has_unaddressed()
    }

    /// Whether there is a subtask other than a half. It wakes a worker whatever the guests do.
    pub(crate) fn has_scoped_jobs(&self) -> bool {
        let has_jobs = |deque: &RemoteDeque| deque.subtasks.len() > 0 && deque.has_jobs();
        self.has_tickets_or_confined() || self.deques.iter().any(has_jobs)
    }

    /// Whether an idle worker could take a subtask from `deque`.
    pub(crate) fn can_steal_from(&self, deque: &RemoteDeque) -> bool {
        deque.subtasks.len() > 0 && (self.may_steal_halves(deque) || deque.has_jobs())
    }
}
