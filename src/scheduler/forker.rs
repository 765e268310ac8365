//! One thread's part in the forks of one pool.
//!
//! A worker is a forker for life. Any other thread becomes one, as a *guest*, for the length of
//! its outermost `join`, `scope` or loop.

use std::cell::Cell;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::fork_deque::ForkDeque;
use super::fork_ref::{Call, Fork};
use super::shared::Scheduler;
use crate::queue::deque::Owner;
use crate::sleep::{Counters, Parker};
use crate::sync::Ordering::Relaxed;
use crate::sync::{MODEL, now, thread};

/// How many halves must be on offer before a thread keeps further ones. They are the largest that
/// it has, so a worker that falls idle finds plenty.
const ENOUGH_ON_OFFER: usize = 2;

/// It must also have made this many joins in a row, the second half of them
/// within `DENSE_RUN`. Where joins are sparser than that, keeping halves saves nothing.
const LONG_RUN: u32 = 32;
const DENSE_RUN: Duration = Duration::from_micros(4);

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
    /// Joins in this run. Each tick starts a new one, since a program's phases differ.
    run: Cell<u32>,
    run_tick: Cell<usize>,
    run_timed_at: Cell<Option<Instant>>,
    gave_way_at: Cell<Option<Instant>>,
    /// When this thread last stole, while that may be within `STEAL_GAP`.
    stole_at: Cell<Option<Instant>>,
    /// How many tags the deque has.
    depth: Cell<usize>,
    /// Whether this thread counts in the pool's `guests`.
    computing_guest: Cell<bool>,
    /// What the innermost open fork has left here if it is a scope, and otherwise null.
    pub(crate) open_scope: Cell<*const ()>,
}

impl<'a> Forker<'a> {
    /// Runs `f` with a deque of the pool that no other thread has.
    pub(super) fn lend<R>(pool: &Arc<Scheduler>, f: impl FnOnce(&Forker<'_>) -> R) -> R {
        let lease = pool.fork_deques.lease();
        let forker = Forker {
            pool,
            index: lease.index(),
            deque: &lease,
            owner: lease.forks.own(),
            run: Cell::new(0),
            run_tick: Cell::new(0),
            run_timed_at: Cell::new(None),
            gave_way_at: Cell::new(None),
            stole_at: Cell::new(None),
            depth: Cell::new(0),
            computing_guest: Cell::new(false),
            open_scope: Cell::new(ptr::null()),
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

    pub(super) fn keep_halves(&self) -> &'a AtomicBool {
        &self.deque.keep_halves
    }

    /// Offers the second half of a join.
    #[inline]
    pub(crate) fn offer_half(&self, half: Fork) {
        let on_offer = self.deque.forks.len();
        self.push(half);
        let counters = self.pool.sleep.post_unfenced();
        let in_dense_run = self.extend_run();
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
        let now = now();
        if self
            .gave_way_at
            .get()
            .is_none_or(|then| now - then >= GIVE_WAY_GAP)
        {
            self.gave_way_at.set(Some(now));
            thread::yield_now();
        }
    }

    /// Counts a join, and returns whether the run that it ends is long and dense.
    #[inline]
    fn extend_run(&self) -> bool {
        let ticks = self.pool.ticks();
        let run = match self.run.get() {
            _ if self.run_tick.replace(ticks) != ticks => 0,
            LONG_RUN => return true,
            run if run == LONG_RUN / 2 || run == LONG_RUN - 1 => self.time_run(run),
            run => run + 1,
        };
        self.run.set(run);
        false
    }

    #[cold]
    fn time_run(&self, run: u32) -> u32 {
        let now = now();
        match self.run_timed_at.replace(Some(now)) {
            Some(then) if run == LONG_RUN - 1 && now - then > DENSE_RUN => 0,
            _ => run + 1,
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
        self.stole_at.set(Some(now()));
        Some(fork)
    }

    pub(crate) fn is_too_soon_to_steal(&self) -> bool {
        let recent = self.stole_at.get().filter(|&then| now() - then < STEAL_GAP);
        self.stole_at.set(recent);
        recent.is_some()
    }

    /// Runs a fork that another thread offered.
    pub(crate) fn run(&self, fork: Fork) {
        let outer = self.open_scope.replace(ptr::null());
        self.serve(fork.call(), || fork.run());
        self.open_scope.set(outer);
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
    pub(super) fn set_computing_guest(&self, computing: bool) -> bool {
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
    pub(super) fn shrink(&self) {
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
