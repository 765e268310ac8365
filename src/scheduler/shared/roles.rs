//! How many threads are running subtasks or waiting for them.
//!
//! These counts only decide who is woken and who may steal. A call runs whatever nobody steals, so a
//! stale count costs speed at worst. They publish nothing, so all accesses are relaxed, and they are
//! std's atomics, which the loom models do not explore.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

/// What one thread is counted as. Each value is its unit in the word of counts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(u64)]
pub(crate) enum Role {
    #[default]
    None = 0,
    /// A thread from outside the pool that computes in a `join`, `scope` or loop.
    Guest = 1,
    /// A worker that computes in a subtask which it stole.
    Thief = 1 << 16,
    /// A thief that is blocked inside its subtask.
    BlockedThief = 1 << 32,
    /// A thread that sleeps until its call's subtasks have ended. It may have another role too.
    SleepingWaiter = 1 << 48,
}

#[derive(Default)]
pub(crate) struct RoleCounts(AtomicU64);

impl RoleCounts {
    pub(crate) fn change(&self, from: Role, to: Role) {
        let change = (to as u64).wrapping_sub(from as u64);
        self.0.fetch_add(change, Relaxed);
    }

    /// How many threads have `role`, which is not `None`.
    #[inline]
    pub(crate) fn count(&self, role: Role) -> usize {
        usize::from((self.0.load(Relaxed) / role as u64) as u16)
    }
}

/// Ties a deque to the *root* of its subtasks: the deque of the thread whose outermost call they all
/// came from. It lets one loop whose items block be throttled, while other calls go on spreading.
#[derive(Default)]
pub(crate) struct Lineage {
    root: AtomicUsize,
    /// At a root, how many thieves of its subtasks are blocked.
    blocked: AtomicUsize,
}

impl Lineage {
    /// The root's index among the pool's deques.
    pub(crate) fn root(&self) -> usize {
        self.root.load(Relaxed)
    }

    pub(crate) fn set_root(&self, root: usize) {
        self.root.store(root, Relaxed);
    }

    /// Counts the change if a thief of this root has blocked, or has come back.
    pub(crate) fn change(&self, from: Role, to: Role) {
        let unit = |role: Role| usize::from(role == Role::BlockedThief);
        let change = unit(to).wrapping_sub(unit(from));
        self.blocked.fetch_add(change, Relaxed);
    }

    pub(super) fn has_blocked_thief(&self) -> bool {
        self.blocked.load(Relaxed) > 0
    }
}
