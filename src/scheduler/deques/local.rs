//! The owner's end of a deque of subtasks: pushing, taking back, stealing and waiting.
//!
//! A worker has a deque for life. Any other thread borrows one, as a *guest*, for the length of its
//! outermost `join`, `scope` or loop.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::open_scope::OpenScope;
use super::pacing::{KeepRule, StealBackoff};
use crate::queue::deque::DequeOwner;
use crate::scheduler::shared::{Call, RemoteDeque, Role, Scheduler, Subtask, Wants};
use crate::sleep::{Counters, Latch, Parker};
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
    keep_rule: KeepRule,
    backoff: StealBackoff,
    /// How many tags the deque has.
    depth: Cell<usize>,
    /// The pool's count of signals when this last looked for waiters to wake, under its present tags.
    signals_seen: Cell<Option<usize>>,
    role: Cell<Role>,
    /// The index of the worker that this thread is, if it is known to be one.
    worker: Cell<Option<usize>>,
    /// Whether what it pushes now is confined to the workers.
    is_confined: Cell<bool>,
    /// Whether the subtask that it took last is, for [`run`](Self::run) to read.
    took_confined: Cell<bool>,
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
            keep_rule: KeepRule::default(),
            backoff: StealBackoff::default(),
            depth: Cell::new(0),
            signals_seen: Cell::new(None),
            role: Cell::default(),
            worker: Cell::new(None),
            is_confined: Cell::new(false),
            took_confined: Cell::new(false),
            open_scope: OpenScope::default(),
        };
        f(&deque)
    }

    #[inline]
    pub(crate) fn pool(&self) -> &'a Arc<Scheduler> {
        self.pool
    }

    /// Its place among the pool's deques.
    pub(crate) fn index(&self) -> usize {
        self.index
    }

    /// The index of the worker that this thread is. It is known at least while [`is_confined`](Self::is_confined).
    #[inline]
    pub(crate) fn worker(&self) -> Option<usize> {
        self.worker.get()
    }

    pub(crate) fn set_worker(&self, index: Option<usize>) {
        if self.worker.replace(index) != index {
            self.remote.set_worker(index);
        }
    }

    /// Whether this thread is in work that only workers may run.
    #[inline]
    pub(crate) fn is_confined(&self) -> bool {
        self.is_confined.get()
    }

    /// Runs `f` on a worker, and keeps the subtasks that are nested in it from all but workers.
    #[inline]
    pub(crate) fn confine<R>(&self, f: impl FnOnce() -> R) -> R {
        struct EndOfConfinement<'a>(&'a LocalDeque<'a>);

        impl Drop for EndOfConfinement<'_> {
            #[inline]
            fn drop(&mut self) {
                self.0.is_confined.set(false);
                self.0.remote.confine_from(None);
            }
        }

        debug_assert!(self.worker().is_some());
        // A job of a scope that is open now would outlast `f` on the deque.
        let _outermost = (!self.is_confined.replace(true)).then(|| {
            self.remote.confine_from(Some(self.owner.mark()));
            (EndOfConfinement(self), self.open_scope.hide())
        });
        f()
    }

    /// Whether any subtask of this thread's is on offer.
    pub(crate) fn has_subtasks(&self) -> bool {
        self.remote.subtasks.len() > 0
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
        let counters = self.post_unfenced();
        self.wake_waiters();
        let has_woken = pool.half_needs_wake(counters)
            && pool.may_steal_halves(self.remote)
            && self.wake_thief();
        if !has_woken
            && self
                .keep_rule
                .note_offer(pool, &self.remote.counts, on_offer)
        {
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

    /// Pushes scoped jobs.
    ///
    /// Their spawner may go on to wait for them in some way that skua cannot see. So unlike a join
    /// this fences, unless older subtasks are on offer. No worker falls asleep while it sees those.
    /// One can miss the new jobs only if a thief takes the last of the older ones just then. That
    /// thief looks again when it is done, and the monitor wakes a worker if that takes long.
    #[inline]
    pub(crate) fn offer_jobs(&self, jobs: impl IntoIterator<Item = Subtask>) {
        let was_empty = !self.has_subtasks();
        jobs.into_iter().for_each(|job| self.push(job));
        self.remote
            .counts
            .jobs_end
            .store(self.owner.mark(), Relaxed);
        if was_empty {
            // Pairs with the fences before a worker's last look, and before that in `sleep`.
            fence(SeqCst);
        }
        if self.pool.needs_wake(self.post_unfenced()) {
            self.wake_thief();
        }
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
        if let Some(subtask) = self.take_confined(Wants::of(call)) {
            return Some(subtask);
        }
        if self.is_backing_off() {
            return None;
        }
        let (pool, is_worker) = (self.pool, self.worker().is_some());
        let is_open =
            |it: &&RemoteDeque| call.is_some() || pool.may_steal_halves(it) || it.has_jobs();
        let mut victims = pool.deques.others(self.index).filter(is_open);
        let from_victim = || {
            victims.find_map(|victim| {
                let stolen = victim.steal(call, is_worker)?;
                self.took_confined.set(stolen.is_confined);
                Some((stolen.subtask, victim.lineage.root()))
            })
        };
        self.took_confined.set(false);
        let ticket = pool.tickets.take(call).map(|ticket| (ticket, self.index));
        let (subtask, root) = ticket.or_else(from_victim)?;
        if call.is_none() {
            self.remote.lineage.set_root(root);
        }
        self.remote.counts.steals.add(1);
        self.backoff.note_steal(subtask.is_half());
        Some(subtask)
    }

    /// Takes work from the pool's queue of confined work. That slows no victim, so it starts no pause.
    #[inline]
    pub(crate) fn take_confined(&self, wants: Wants) -> Option<Subtask> {
        let subtask = self.pool.take_confined(self.worker(), wants)?;
        self.took_confined.set(self.worker().is_some());
        Some(subtask)
    }

    /// Takes the oldest subtask from one of this worker's outer deques. To the subtask's call this is a
    /// steal like any other.
    pub(crate) fn steal_from_self(&self) -> Option<Subtask> {
        let worker = self.worker()?;
        let others = self.pool.deques.others(self.index);
        let mut own = others.filter(|it| it.is_of_worker(worker));
        let stolen = own.find_map(|it| it.steal(None, true))?;
        self.took_confined.set(stolen.is_confined);
        Some(stolen.subtask)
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
        let has_work = pool.has_confined(self.worker(), Wants::NestedIn(call))
            || pool.tickets.has(call)
            || others.any(|deque| deque.has_subtasks_of(call, self.worker().is_some()));
        if !has_work {
            latch.sleep(prepare);
        }
        pool.roles.change(Role::SleepingWaiter, Role::None);
        self.remote.set_awaited(None);
    }

    /// Runs the subtask that this thread has just stolen.
    pub(crate) fn run(&self, subtask: Subtask) {
        let (_hidden, call) = (self.open_scope.hide(), subtask.call());
        self.serve(call, || match (self.took_confined.get(), self.worker()) {
            (true, _) => self.confine(|| subtask.run()),
            (false, Some(_)) => subtask.run(),
            (false, None) => self.remote.in_stolen(call, || subtask.run()),
        });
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

    /// Announces a push, and returns the counters of the sleep protocol.
    ///
    /// A confined push only reads them. To announce it would turn each sleepy thread back to search,
    /// so a spare thread, which cannot take the subtask, would spin for as long as such pushes go on.
    #[inline]
    fn post_unfenced(&self) -> Counters {
        match self.is_confined() {
            true => self.pool.sleep.counters(),
            false => self.pool.sleep.post_unfenced(),
        }
    }

    /// Wakes a thread that could steal what was just pushed. Returns false if there is none.
    #[cold]
    fn wake_thief(&self) -> bool {
        if self.is_confined() {
            return self.pool.wake_workers(1);
        }
        self.pool.wake(1);
        true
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
        self.set_worker(None);
    }
}
