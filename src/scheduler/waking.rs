//! Whether there is work that an idle worker could take, and the wakes that tell it so.

use super::deques::forkers::{Lineage, Part};
use super::deques::remote::RemoteDeque;
use super::io::Waiter;
use super::state::Scheduler;
use crate::sleep::Counters;

/// How many thieves for each worker may be blocked before their calls lose no further half. Each
/// holds a thread and an item, and a loop of items that block would start one after another.
const BLOCKED_THIEVES: usize = 2;

impl Scheduler {
    /// Announces a task that has just been queued, and wakes a worker if it needs one.
    #[inline]
    pub(super) fn notify(&self) -> Counters {
        let counters = self.sleep.post();
        if self.needs_wake(counters) {
            self.wake(1);
        }
        counters
    }

    /// As `notify`, for a task that its worker or the monitor will get to if this is missed.
    #[inline]
    pub(super) fn notify_unfenced(&self) {
        if self.needs_wake(self.sleep.post_unfenced()) {
            self.wake(1);
        }
    }

    /// Whether new work would go unseen unless a worker is woken.
    #[inline]
    pub(super) fn needs_wake(&self, counters: Counters) -> bool {
        counters.needs_wake() || (counters.inactive() == 0 && self.has_worker_in_driver())
    }

    #[inline]
    pub(super) fn has_idle_worker(&self, counters: Counters) -> bool {
        counters.inactive() > 0 || self.has_worker_in_driver()
    }

    #[inline]
    fn has_worker_in_driver(&self) -> bool {
        self.driver()
            .is_some_and(|it| it.has_waiter(Waiter::Worker))
    }

    /// Wakes up to `count` idle workers: workers before stand-ins, and the one in the driver last.
    #[cold]
    pub(super) fn wake(&self, count: usize) {
        let sleepers = self
            .remotes
            .iter()
            .filter(|seat| self.sleep.wake(&seat.sleeper));
        let driving = self.driver().into_iter();
        let driving = driving.filter(|driver| driver.interrupt(Waiter::Worker));
        let woken = sleepers.map(drop).chain(driving.map(drop));
        woken
            .take(count)
            .for_each(|()| self.tally.wakes.add_shared());
    }

    /// Whether a half should wake a worker. A guest that computes takes the place of one thief,
    /// though never of the first.
    #[inline]
    pub(super) fn fork_needs_wake(&self, counters: Counters) -> bool {
        self.needs_wake(counters) && {
            let thieves = self.forkers.count(Part::Thief);
            thieves == 0 || thieves + self.forkers.count(Part::Guest) < self.workers
        }
    }

    /// Whether a worker may steal a half from `deque`. If not, the half's own call will get to it.
    #[inline]
    pub(super) fn may_spread(&self, deque: &RemoteDeque) -> bool {
        self.forkers.count(Part::BlockedThief) < BLOCKED_THIEVES * self.workers
            || !self.root_of(deque).has_blocked_thief()
    }

    pub(super) fn root_of(&self, deque: &RemoteDeque) -> &Lineage {
        &self.fork_deques.place(deque.lineage.root()).lineage
    }

    /// Wakes the threads that sleep for a call whose forks are in `busy`.
    #[cold]
    pub(super) fn wake_waiters(&self, busy: &RemoteDeque) {
        if self.forkers.count(Part::SleepingWaiter) > 0 {
            self.fork_deques
                .iter()
                .for_each(|deque| deque.wake_to_help(busy));
        }
    }

    /// A lower bound on the tasks that an idle worker could take. It is zero only if there is
    /// none, and counting stops at `enough`. The lanes come first, since batches move from there.
    pub(super) fn queued_tasks(&self, enough: usize) -> usize {
        let mut count = self.injectors.at_least();
        for seat in self.remotes.iter() {
            if count >= enough {
                break;
            }
            count += seat.stealable();
        }
        count.min(enough)
    }

    /// Whether there is a fork that an idle worker could take.
    pub(super) fn has_forks(&self) -> bool {
        self.tickets.any() || self.fork_deques.iter().any(|deque| self.is_open(deque))
    }

    /// Whether there is a scoped job, which wakes a worker whatever the guests do.
    pub(super) fn has_scoped_jobs(&self) -> bool {
        let has_jobs = |deque: &RemoteDeque| deque.forks.len() > 0 && deque.has_jobs();
        self.tickets.any() || self.fork_deques.iter().any(has_jobs)
    }

    /// Whether an idle worker could take a fork from `deque`.
    pub(super) fn is_open(&self, deque: &RemoteDeque) -> bool {
        deque.forks.len() > 0 && (self.may_spread(deque) || deque.has_jobs())
    }
}
