//! One thread's part in the forks of one pool.
//!
//! A worker is a forker for life. Any other thread becomes one, as a *guest*, for the length of
//! its outermost `join`, `scope` or loop.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::forkers::Part;
use super::open_scope::OpenScope;
use super::pacing::{JoinRun, Spacing};
use super::remote::RemoteDeque;
use super::subtask::{Call, Subtask};
use crate::queue::deque::Owner;
use crate::scheduler::state::Scheduler;
use crate::sleep::{Counters, Latch, Parker};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::fence;

/// How many halves must be on offer before a thread in a dense run keeps further ones. They are
/// the largest that it has, so a worker that falls idle finds plenty.
const ENOUGH_ON_OFFER: usize = 2;

/// The place in a deque at which a thread began to stay in a scope.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    position: u64,
    jobs_end: u64,
}

pub(crate) struct LocalDeque<'a> {
    pool: &'a Arc<Scheduler>,
    index: usize,
    deque: &'a RemoteDeque,
    owner: Owner<'a, Subtask>,
    run: JoinRun,
    steals: Spacing,
    /// How many tags the deque has.
    depth: Cell<usize>,
    /// The pool's signals when this last looked for waiters to wake, under its present tags.
    signals_seen: Cell<Option<usize>>,
    part: Cell<Part>,
    pub(crate) open_scope: OpenScope,
}

impl<'a> LocalDeque<'a> {
    /// Runs `f` with a deque of the pool that no other thread has.
    pub(crate) fn lend<R>(pool: &Arc<Scheduler>, f: impl FnOnce(&LocalDeque<'_>) -> R) -> R {
        let lease = pool.fork_deques.lease();
        lease.lineage.set_root(lease.index());
        let forker = LocalDeque {
            pool,
            index: lease.index(),
            deque: &lease,
            owner: lease.forks.own(),
            run: JoinRun::default(),
            steals: Spacing::default(),
            depth: Cell::new(0),
            signals_seen: Cell::new(None),
            part: Cell::default(),
            open_scope: OpenScope::default(),
        };
        f(&forker)
    }

    #[inline]
    pub(crate) fn pool(&self) -> &'a Arc<Scheduler> {
        self.pool
    }

    /// Where this thread sleeps on a latch. It lives as long as the pool.
    #[inline]
    pub(crate) fn parker(&self) -> &'a Parker {
        &self.deque.parker
    }

    pub(crate) fn keep_halves(&self) -> &'a AtomicBool {
        &self.deque.keep_halves
    }

    /// Offers the second half of a join.
    #[inline]
    pub(crate) fn offer_half(&self, half: Subtask) {
        let on_offer = self.deque.forks.len();
        self.push(half);
        let woke = self.announce(self.pool.sleep.post_unfenced());
        if self.run.extend(self.pool.ticks()) && !woke && on_offer + 1 >= ENOUGH_ON_OFFER {
            self.deque.keep_halves.store(true, Relaxed);
        }
    }

    /// Takes back the half that was offered last, unless it has been stolen.
    #[inline]
    pub(crate) fn take_back(&self) -> bool {
        // One half fewer is on offer, so the next join decides afresh.
        self.deque.keep_halves.store(false, Relaxed);
        self.owner.pop().is_some()
    }

    /// Offers scoped jobs. Their spawner may block next, so unlike a join it fences.
    #[inline]
    pub(crate) fn offer_jobs(&self, jobs: impl IntoIterator<Item = Subtask>) {
        jobs.into_iter().for_each(|job| self.push(job));
        let jobs_end = &self.deque.counts.jobs_end;
        jobs_end.store(self.owner.mark(), Relaxed);
        self.pool.notify();
        self.wake_waiters();
    }

    #[inline]
    pub(crate) fn mark(&self) -> Mark {
        Mark {
            position: self.owner.mark(),
            jobs_end: self.deque.counts.jobs_end.load(Relaxed),
        }
    }

    /// Takes back the newest fork that was offered after `mark`.
    #[inline]
    pub(crate) fn take_since(&self, mark: Mark) -> Option<Subtask> {
        self.deque.counts.moves.add(1);
        let fork = self.owner.pop_since(mark.position);
        if fork.is_none() {
            self.deque.counts.jobs_end.store(mark.jobs_end, Relaxed);
        }
        fork
    }

    /// Takes from another thread a fork that is nested in `call`, or any fork without a call.
    pub(crate) fn steal(&self, call: Option<Call>) -> Option<Subtask> {
        if self.is_too_soon_to_steal() {
            return None;
        }
        let pool = self.pool;
        let is_open = |it: &&RemoteDeque| call.is_some() || pool.may_spread(it) || it.has_jobs();
        let mut victims = pool.fork_deques.others(self.index).filter(is_open);
        let ticket = pool.tickets.take(call).map(|fork| (fork, self.index));
        let (fork, root) =
            ticket.or_else(|| victims.find_map(|it| Some((it.steal(call)?, it.lineage.root()))))?;
        if call.is_none() {
            self.deque.lineage.set_root(root);
        }
        self.deque.counts.steals.add(1);
        self.steals.record();
        Some(fork)
    }

    /// Sleeps until `latch` is set or there may be a fork of `call` to run. The result of `prepare`
    /// is held meanwhile.
    pub(crate) fn sleep<G>(&self, call: Call, latch: &Latch<'_>, prepare: impl FnOnce() -> G) {
        let pool = self.pool;
        self.deque.set_awaited(Some(call));
        pool.forkers.change(Part::None, Part::SleepingWaiter);
        pool.signal();
        // Pairs with the fence in `offer_jobs`. A join has none, and the monitor makes up for that.
        fence(SeqCst);
        let mut others = pool.fork_deques.others(self.index);
        if !others.any(|deque| deque.has_forks_of(call)) {
            latch.sleep(prepare);
        }
        pool.forkers.change(Part::SleepingWaiter, Part::None);
        self.deque.set_awaited(None);
    }

    pub(crate) fn is_too_soon_to_steal(&self) -> bool {
        self.steals.is_too_soon()
    }

    /// Runs a fork that another thread offered.
    pub(crate) fn run(&self, fork: Subtask) {
        let _hidden = self.open_scope.hide();
        self.serve(fork.call(), || fork.run());
    }

    /// Runs `f`, which offers only forks nested in `call` and does not unwind, and lets that
    /// call's other threads take them.
    pub(crate) fn serve<R>(&self, call: Call, f: impl FnOnce() -> R) -> R {
        if self.deque.forks.len() > 0 {
            return f();
        }
        let depth = self.depth.replace(self.depth.get() + 1);
        self.signals_seen.set(None);
        let result = self.deque.tagged(depth, call, f);
        self.depth.set(depth);
        result
    }

    /// Whether a waiter may take what this thread offers now, as part of its own call.
    pub(crate) fn serves_a_call(&self) -> bool {
        self.depth.get() > 0
    }

    #[inline]
    pub(crate) fn part(&self) -> Part {
        self.part.get()
    }

    #[inline]
    pub(crate) fn set_part(&self, part: Part) {
        if self.part.get() != part {
            self.change_part(part);
        }
    }

    fn change_part(&self, part: Part) {
        let (pool, before) = (self.pool, self.part.replace(part));
        pool.forkers.change(before, part);
        if [before, part].contains(&Part::BlockedThief) {
            pool.root_of(self.deque).change(before, part);
        } else if part == Part::None {
            self.deque.lineage.set_root(self.index);
        }
        if part == Part::Guest {
            // Pairs with the fence in `Alarm::prepare_to_park`.
            fence(SeqCst);
            pool.alarm.rouse(false);
        } else if before == Part::Guest && pool.fork_needs_wake(pool.sleep.counters()) {
            // The core that this frees may be wanted for forks that woke nobody.
            pool.wake(usize::from(pool.has_forks()));
        }
    }

    /// Gives back the memory of a burst.
    pub(crate) fn shrink(&self) {
        self.owner.shrink();
    }

    #[inline]
    fn push(&self, fork: Subtask) {
        self.deque.counts.moves.add(1);
        self.owner.push(fork);
    }

    /// Wakes those that could take a new half, and returns whether a worker was among them.
    #[inline]
    fn announce(&self, counters: Counters) -> bool {
        self.wake_waiters();
        let needed = self.pool.fork_needs_wake(counters) && self.pool.may_spread(self.deque);
        if needed {
            self.pool.wake(1);
        }
        needed
    }

    /// Wakes the waiters whose calls this thread serves. Each signals as it goes to sleep, so most
    /// offers need not look for them.
    #[inline]
    fn wake_waiters(&self) {
        if self.serves_a_call() {
            let signals = Some(self.pool.signals());
            if self.signals_seen.replace(signals) != signals {
                self.pool.wake_waiters(self.deque);
            }
        }
    }
}

impl Drop for LocalDeque<'_> {
    fn drop(&mut self) {
        self.set_part(Part::None);
    }
}
