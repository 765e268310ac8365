//! One thread's part in the forks of one pool.
//!
//! A worker is a forker for life. Any other thread becomes one, as a *guest*, for the length of
//! its outermost `join`, `scope` or loop.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::deque::ForkDeque;
use super::fork::{Call, Fork};
use super::open_scope::OpenScope;
use super::pacing::{JoinRun, Spacing};
use crate::queue::deque::Owner;
use crate::scheduler::state::Scheduler;
use crate::sleep::{Counters, Parker};
use crate::sync::Ordering::Relaxed;
use crate::sync::{MODEL, thread};

/// How many halves must be on offer before a thread in a dense run keeps further ones. They are
/// the largest that it has, so a worker that falls idle finds plenty.
const ENOUGH_ON_OFFER: usize = 2;

/// The least time from one steal to a thread's next. A steal costs its victim several cache
/// misses, so taking forks that are shorter than this as fast as they end only slows both down.
const STEAL_GAP: Duration = Duration::from_nanos(if MODEL { 0 } else { 2_000 });

/// The least time between two yields, which keeps their cost to a few percent while they last.
const GIVE_WAY_GAP: Duration = Duration::from_micros(20);

pub(crate) struct Forker<'a> {
    pool: &'a Arc<Scheduler>,
    index: usize,
    deque: &'a ForkDeque,
    owner: Owner<'a, Fork>,
    run: JoinRun,
    steals: Spacing,
    yields: Spacing,
    /// How many tags the deque has.
    depth: Cell<usize>,
    /// Whether this thread counts in the pool's `guests`.
    computing_guest: Cell<bool>,
    pub(crate) open_scope: OpenScope,
}

impl<'a> Forker<'a> {
    /// Runs `f` with a deque of the pool that no other thread has.
    pub(crate) fn lend<R>(pool: &Arc<Scheduler>, f: impl FnOnce(&Forker<'_>) -> R) -> R {
        let lease = pool.fork_deques.lease();
        let forker = Forker {
            pool,
            index: lease.index(),
            deque: &lease,
            owner: lease.forks.own(),
            run: JoinRun::default(),
            steals: Spacing::new(STEAL_GAP),
            yields: Spacing::new(GIVE_WAY_GAP),
            depth: Cell::new(0),
            computing_guest: Cell::new(false),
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
    pub(crate) fn offer_half(&self, half: Fork) {
        let on_offer = self.deque.forks.len();
        self.push(half);
        let counters = self.pool.sleep.post_unfenced();
        let in_dense_run = self.run.extend(self.pool.ticks());
        let wanted = self.wake_for_fork(counters) || counters.inactive() > counters.sleeping();
        if self.pool.is_keeping_futures_waiting() {
            self.give_way();
        } else if !wanted && in_dense_run && on_offer + 1 >= ENOUGH_ON_OFFER {
            self.deque.keep_halves.store(true, Relaxed);
        }
    }

    /// Yields the core. The kernel may leave a thread that is ready waiting until its next tick,
    /// milliseconds away, however short a slice that thread has asked for.
    #[cold]
    fn give_way(&self) {
        if !self.yields.is_too_soon() {
            self.yields.record();
            thread::yield_now();
        }
    }

    /// Takes back the half that was offered last, unless it has been stolen.
    #[inline]
    pub(crate) fn take_back(&self) -> bool {
        // One half fewer is on offer, so the next join decides afresh.
        self.deque.keep_halves.store(false, Relaxed);
        self.owner.pop().is_some()
    }

    /// Offers a scoped job. Its spawner may block next, so unlike a join it fences.
    #[inline]
    pub(crate) fn offer_job(&self, job: Fork) {
        self.push(job);
        self.wake_for_fork(self.pool.sleep.post());
    }

    /// The place in the deque of the next fork to be offered.
    #[inline]
    pub(crate) fn mark(&self) -> u64 {
        self.owner.mark()
    }

    /// Takes back the newest fork that was offered after `mark`.
    #[inline]
    pub(crate) fn take_since(&self, mark: u64) -> Option<Fork> {
        self.deque.counts.moves.add(1);
        self.owner.pop_since(mark)
    }

    /// Takes from another thread a fork that is nested in `call`, or any fork without a call.
    pub(crate) fn steal(&self, call: Option<Call>) -> Option<Fork> {
        if self.is_too_soon_to_steal() {
            return None;
        }
        let mut victims = self.pool.fork_deques.others(self.index);
        let fork = victims.find_map(|victim| victim.steal(call))?;
        self.deque.counts.steals.add(1);
        self.steals.record();
        Some(fork)
    }

    pub(crate) fn is_too_soon_to_steal(&self) -> bool {
        self.steals.is_too_soon()
    }

    /// Runs a fork that another thread offered.
    pub(crate) fn run(&self, fork: Fork) {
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
        let result = self.deque.tagged(depth, call, f);
        self.depth.set(depth);
        result
    }

    /// Starts or stops counting as a guest that takes a core. Returns whether it did before.
    pub(crate) fn set_computing_guest(&self, computing: bool) -> bool {
        let before = self.computing_guest.replace(computing);
        // Relaxed: see `fork_needs_wake`.
        if computing && !before {
            self.pool.guests.fetch_add(1, Relaxed);
        } else if before && !computing {
            self.pool.guests.fetch_sub(1, Relaxed);
            // The core that this frees may be wanted for forks that woke nobody.
            if self.pool.fork_needs_wake(self.pool.sleep.counters()) && self.pool.has_forks() {
                self.pool.wake(1);
            }
        }
        before
    }

    /// Gives back the memory of a burst.
    pub(crate) fn shrink(&self) {
        self.owner.shrink();
    }

    #[inline]
    fn push(&self, fork: Fork) {
        self.deque.counts.moves.add(1);
        self.owner.push(fork);
    }

    #[inline]
    fn wake_for_fork(&self, counters: Counters) -> bool {
        let needed = self.pool.fork_needs_wake(counters);
        if needed {
            self.pool.wake(1);
        }
        needed
    }
}

impl Drop for Forker<'_> {
    fn drop(&mut self) {
        self.set_computing_guest(false);
    }
}
