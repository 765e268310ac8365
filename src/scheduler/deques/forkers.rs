//! How many threads of a pool are doing what about forks.
//!
//! The counts only decide who is woken and who steals, and a fork needs neither to finish. They
//! publish nothing, so all accesses are relaxed, and the models are spared them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

/// What one thread counts as. Each value is its unit in the word.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(u64)]
pub(crate) enum Part {
    #[default]
    None = 0,
    /// A thread from outside that computes in a fork.
    Guest = 1,
    /// A worker that computes in a fork which it stole.
    Thief = 1 << 16,
    /// A worker that waits inside a fork which it stole.
    BlockedThief = 1 << 32,
    /// A thread that sleeps until its call's forks have ended. It may count as another part too.
    SleepingWaiter = 1 << 48,
}

#[derive(Default)]
pub(crate) struct Forkers(AtomicU64);

impl Forkers {
    pub(crate) fn change(&self, from: Part, to: Part) {
        self.0
            .fetch_add((to as u64).wrapping_sub(from as u64), Relaxed);
    }

    /// How many threads count as `part`, which is not `None`.
    #[inline]
    pub(crate) fn count(&self, part: Part) -> usize {
        usize::from((self.0.load(Relaxed) / part as u64) as u16)
    }
}

/// Ties a deque to the *root* of its forks: the deque of the thread whose call they all came from.
#[derive(Default)]
pub(crate) struct Lineage {
    root: AtomicUsize,
    /// At a root, how many thieves of its forks are blocked.
    blocked: AtomicUsize,
}

impl Lineage {
    /// The root's place among the deques.
    pub(crate) fn root(&self) -> usize {
        self.root.load(Relaxed)
    }

    pub(crate) fn set_root(&self, root: usize) {
        self.root.store(root, Relaxed);
    }

    pub(crate) fn change(&self, from: Part, to: Part) {
        let unit = |part: Part| usize::from(part == Part::BlockedThief);
        self.blocked
            .fetch_add(unit(to).wrapping_sub(unit(from)), Relaxed);
    }

    pub(crate) fn has_blocked_thief(&self) -> bool {
        self.blocked.load(Relaxed) > 0
    }
}
