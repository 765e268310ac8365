//! The owner's end of a deque of subtasks: pushing, taking back, stealing and waiting.
//!
//! A worker has a deque for life. Any other thread borrows one, as a *guest*, for the length of its
//! outermost `join`, `scope` or loop.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::open_scope::OpenScope;
use super::pacing::{JoinCount, StealBackoff};
use crate::queue::deque::DequeOwner;
use crate::scheduler::shared::{Call, RemoteDeque, Role, Scheduler, Subtask};
use crate::scheduler::tuning::ENOUGH_ON_OFFER;
use crate::sleep::{Latch, Parker};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::fence;

/// Where a deque ended when its thread opened a scope. What is pushed later belongs to that scope.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    position: u64,
    jobs_end: u64,
}

/// Its relaxed accesses are to fields of the [`RemoteDeque`] that publish nothing.
pub(crate) struct LocalDeque<'a> {
    pool: &'a Arc<Scheduler>,
    index: usize,
    remote: &'a RemoteDeque,
    owner: DequeOwner<'a, Subtask>,
    joins: JoinCount,
    backoff: StealBackoff,
    /// How many tags the deque has.
    depth: Cell<usize>,
    /// The pool's count of signals when this last looked for waiters to wake, under its present tags.
    signals_seen: Cell<Option<usize>>,
    role: Cell<Role>,
    pub(crate) open_scope: OpenScope,
}

impl<'a> LocalDeque<'a> {
    /// Runs `f` with a deque of the pool that no other thread has.
    pub(crate) fn lend<R>(pool: &Arc<Scheduler>, f: impl FnOnce(&LocalDeque<'_>) -> R) -> R {
        let lease = pool.deques.lease();
        lease.lineage.set_root(lease.index());
        let deque = LocalDeque {
            pool,
            index: lease.index(),
            remote: &lease,
            owner: lease.subtasks.own(),
            joins: JoinCount::default(),
            backoff: StealBackoff::default(),
            depth: Cell::new(0),
            signals_seen: Cell::new(None),
            role: Cell::default(),
            open_scope: OpenScope::default(),
        };
        f(&deque)
    }

    #[inline]
    pub(crate) fn pool(&self) -> &'a Arc<Scheduler> {
        self.pool
    }

    /// Where this thread sleeps on a latch. It lives as long as the pool.
    #[inline]
    pub(crate) fn parker(&self) -> &'a Parker {
        &self.remote.parker
    }

    #[inline]
    pub(crate) fn keep_halves(&self) -> &'a AtomicBool {
        &self.remote.keep_halves
    }

    /// Pushes the second half of a join.
    ///
    /// It does not fence, so a worker that is just falling asleep may miss the half. That is safe,
    /// since the join will run the half itself, and the monitor wakes a worker if that takes long.
    #[inline]
    pub(crate) fn offer_half(&self, half: Subtask) {
        let pool = self.pool;
        let on_offer = self.remote.subtasks.len() + 1;
        self.push(half);
        let counters = pool.sleep.post_unfenced();
        self.wake_waiters();
        if pool.half_needs_wake(counters) && pool.may_steal_halves(self.remote) {
            pool.wake(1);
        } else if self.joins.add(pool.ticks()) && on_offer >= ENOUGH_ON_OFFER {
            // A push and a pop cost several times as much as two calls. Thieves take the oldest
            // halves, which are the largest, so those that follow would be taken back anyway.
            self.remote.keep_halves.store(true, Relaxed);
        }
    }

    /// Takes back the half that was pushed last, unless it has been stolen.
    #[inline]
    pub(crate) fn take_back(&self) -> bool {
        // One half fewer is on offer, so the next join decides afresh.
        self.remote.keep_halves.store(false, Relaxed);
        self.owner.pop().is_some()
    }

    /// Pushes scoped jobs. Their spawner may go on to wait for them in some way that skua cannot
    /// see, so unlike a join this fences.
    #[inline]
    pub(crate) fn offer_jobs(&self, jobs: impl IntoIterator<Item = Subtask>) {
        jobs.into_iter().for_each(|job| self.push(job));
        self.remote
            .counts
            .jobs_end
            .store(self.owner.mark(), Relaxed);
        self.pool.notify();
        self.wake_waiters();
    }

    #[inline]
    pub(crate) fn mark(&self) -> Mark {
        Mark {
            position: self.owner.mark(),
            jobs_end: self.remote.counts.jobs_end.load(Relaxed),
        }
    }

    /// Takes back the newest subtask that was pushed after `mark`.
    #[inline]
    pub(crate) fn take_since(&self, mark: Mark) -> Option<Subtask> {
        self.remote.counts.moves.add(1);
        let subtask = self.owner.pop_since(mark.position);
        if subtask.is_none() {
            self.remote.counts.jobs_end.store(mark.jobs_end, Relaxed);
        }
        subtask
    }

    /// Takes a subtask that is nested in `call` from another thread. An idle worker gives no call,
    /// and takes any subtask.
    pub(crate) fn steal(&self, call: Option<Call>) -> Option<Subtask> {
        if self.is_backing_off() {
            return None;
        }
        let pool = self.pool;
        let is_open =
            |it: &&RemoteDeque| call.is_some() || pool.may_steal_halves(it) || it.has_jobs();
        let mut victims = pool.deques.others(self.index).filter(is_open);
        let from_victim = || victims.find_map(|it| Some((it.steal(call)?, it.lineage.root())));
        let ticket = pool.tickets.take(call).map(|ticket| (ticket, self.index));
        let (subtask, root) = ticket.or_else(from_victim)?;
        if call.is_none() {
            self.remote.lineage.set_root(root);
        }
        self.remote.counts.steals.add(1);
        self.backoff.note_steal();
        Some(subtask)
    }

    /// Whether [`steal`](Self::steal) would fail for now, whatever is on offer.
    pub(crate) fn is_backing_off(&self) -> bool {
        self.backoff.is_paused()
    }

    /// Sleeps until `latch` is set, or there may be a subtask of `call` to run. The result of
    /// `prepare` is held meanwhile.
    pub(crate) fn sleep<G>(&self, call: Call, latch: &Latch<'_>, prepare: impl FnOnce() -> G) {
        let pool = self.pool;
        self.remote.set_awaited(Some(call));
        pool.roles.change(Role::None, Role::SleepingWaiter);
        pool.signal();
        // Pairs with the fences in `offer_jobs` and `post_ticket`: we see the new work, or its
        // spawner wakes us. A join has no fence, and the monitor makes up for that.
        fence(SeqCst);
        // This last look must cover every place that `steal` takes from. An earlier wake for the
        // same work may have been used up while this thread was backing off.
        let mut others = pool.deques.others(self.index);
        if !pool.tickets.has(call) && !others.any(|deque| deque.has_subtasks_of(call)) {
            latch.sleep(prepare);
        }
        pool.roles.change(Role::SleepingWaiter, Role::None);
        self.remote.set_awaited(None);
    }

    /// Runs a subtask that was stolen.
    pub(crate) fn run(&self, subtask: Subtask) {
        let _hidden = self.open_scope.hide();
        self.serve(subtask.call(), || subtask.run());
    }

    /// Runs `f`, which does not unwind, as a part of `call`. That call's waiters may then steal what
    /// `f` pushes, unless older subtasks of another call are in the way.
    pub(crate) fn serve<R>(&self, call: Call, f: impl FnOnce() -> R) -> R {
        if self.remote.subtasks.len() > 0 {
            return f();
        }
        let depth = self.depth.replace(self.depth.get() + 1);
        self.signals_seen.set(None);
        let result = self.remote.tagged(depth, call, f);
        self.depth.set(depth);
        result
    }

    /// Whether some waiter may steal what this thread pushes now, as a part of its own call.
    #[inline]
    pub(crate) fn serves_a_call(&self) -> bool {
        self.depth.get() > 0
    }

    #[inline]
    pub(crate) fn role(&self) -> Role {
        self.role.get()
    }

    /// Changes what this thread is counted as. The count is taken back when the deque is dropped.
    #[inline]
    pub(crate) fn set_role(&self, role: Role) {
        if self.role.get() != role {
            self.change_role(role);
        }
    }

    fn change_role(&self, role: Role) {
        let (pool, before) = (self.pool, self.role.replace(role));
        pool.roles.change(before, role);
        if [before, role].contains(&Role::BlockedThief) {
            pool.root_of(self.remote).change(before, role);
        } else if role == Role::None {
            self.remote.lineage.set_root(self.index);
        }
        if role == Role::Guest {
            pool.monitor.rouse(false);
        } else if before == Role::Guest && pool.half_needs_wake(pool.sleep.counters()) {
            // Halves may have woken nobody because this guest had a core, which is now free.
            pool.wake(usize::from(pool.has_subtasks()));
        }
    }

    /// Gives back the memory of a burst.
    pub(crate) fn shrink(&self) {
        self.owner.shrink();
    }

    #[inline]
    fn push(&self, subtask: Subtask) {
        self.remote.counts.moves.add(1);
        self.owner.push(subtask);
    }

    /// Wakes the waiters that could steal what was just pushed. Finding them takes a scan, but each
    /// signals as it goes to sleep, so there is nobody new to find while that count stands still.
    #[inline]
    fn wake_waiters(&self) {
        if self.serves_a_call() {
            let signals = Some(self.pool.signals());
            if self.signals_seen.replace(signals) != signals {
                self.pool.wake_waiters(self.remote);
            }
        }
    }
}

impl Drop for LocalDeque<'_> {
    fn drop(&mut self) {
        self.set_role(Role::None);
    }
}
