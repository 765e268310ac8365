//! The state word of a task, and every transition of it.
//!
//! | Part of the cell | Belongs to |
//! |---|---|
//! | the future or job | the thread that set `RUNNING` |
//! | the result | that thread until it sets `DONE`; then the handle if there was one, else still that thread |
//! | the awaiter | the handle while `AWAITER` is clear; the finishing thread if it found `AWAITER` set |
//! | the home | set once under `RUNNING`, and only read after that |
//! | the queue link | the queue that holds the `Task` |
//! | the memory | whoever leaves the word `DONE` with no `QUEUED`, `RUNNING`, `HANDLE` or waker |
//!
//! Each of these hand-overs goes through the word. So every update is `AcqRel` and every load
//! `Acquire`, and each pairs with the update before it. A wake writes the word even if it changes
//! nothing, so that the next poll sees what its caller did.

#![deny(unsafe_code)]

use super::label::Label;
use crate::os;
use crate::sync::AtomicU64;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};

/// A `Task` exists.
const QUEUED: u64 = 1;
/// A thread is polling, cancelling or finishing the task.
const RUNNING: u64 = 1 << 1;
/// It was woken while running.
const NOTIFIED: u64 = 1 << 2;
/// The future or job has been dropped, and the result stored.
const DONE: u64 = 1 << 3;
/// It is to be dropped instead of polled.
const CANCELLED: u64 = 1 << 4;
/// The `JoinHandle` exists.
const HANDLE: u64 = 1 << 5;
/// The handle has left a waker.
const AWAITER: u64 = 1 << 6;
const ABORT_ON_DROP: u64 = 1 << 7;
const LABEL_SHIFT: u32 = 8;
/// It was shutdown that set `CANCELLED`.
const CONDEMNED: u64 = 1 << 16;
/// It has been moved to the back of another queue since it became ready.
const RESCUED: u64 = 1 << 17;
/// The handle has made an aborted awaiter yield.
const YIELDED: u64 = 1 << 19;
/// Where the low byte of [`os::generation`] at the spawn is.
const FORKS_SHIFT: u32 = 20;
/// One waker. The count takes the rest of the word.
const WAKER: u64 = 1 << 28;

/// One of the claims that keep a cell alive.
#[derive(Clone, Copy)]
pub(super) struct Share(u64);

impl Share {
    pub(super) const RUNNER: Share = Share(RUNNING);
    pub(super) const HANDLE: Share = Share(HANDLE);
    pub(super) const WAKER: Share = Share(WAKER);
}

/// What the holder of a `Task` is to do with it.
pub(super) enum Start {
    Poll,
    Cancel,
    /// Nothing: the task was claimed while it was queued.
    Skip,
    /// As `Skip`, and free the cell.
    Free,
}

/// What becomes of a future that returned `Pending`.
pub(super) enum Suspend {
    Wait,
    /// It was woken meanwhile. The caller holds its `Task`.
    Requeue,
    /// It was cancelled meanwhile. The caller is still its runner.
    Cancel,
}

/// What a waker is to do.
pub(super) enum Wake {
    Nothing,
    /// Queue the `Task`, which the caller now holds.
    Schedule,
    Free,
}

/// What is left for the runner of a task that is now done.
pub(super) enum Finish {
    /// Nothing. The runner's share is gone.
    Nothing,
    /// Take the awaiter, then release the runner's share.
    TakeAwaiter,
    /// Drop the result, then release the runner's share.
    DropResult,
}

#[inline]
fn is_unshared(word: u64) -> bool {
    word & (DONE | QUEUED | RUNNING | HANDLE | !(WAKER - 1)) == DONE
}

#[inline]
fn is_claimed(word: u64) -> bool {
    word & (RUNNING | DONE) != 0
}

/// The word after a wake.
#[inline]
fn woken(word: u64) -> u64 {
    match word & (QUEUED | RUNNING | DONE) {
        0 => word | QUEUED,
        RUNNING => word | NOTIFIED,
        _ => word,
    }
}

pub(super) struct State(AtomicU64);

impl State {
    /// A new task has its `Task` and its handle.
    #[inline]
    pub(super) fn new(label: Label) -> Self {
        let fixed =
            u64::from(label.0) << LABEL_SHIFT | u64::from(os::generation() as u8) << FORKS_SHIFT;
        Self(AtomicU64::new(QUEUED | HANDLE | fixed))
    }

    #[inline]
    pub(super) fn label(&self) -> Label {
        // Relaxed: these bits never change.
        Label((self.0.load(Relaxed) >> LABEL_SHIFT) as u8)
    }

    #[inline]
    pub(super) fn is_done(&self) -> bool {
        self.0.load(Acquire) & DONE != 0
    }

    /// Whether the task was spawned before this process was forked, so that no thread will run it.
    #[inline]
    pub(super) fn is_inherited(&self) -> bool {
        // Relaxed: these bits never change.
        (self.0.load(Relaxed) >> FORKS_SHIFT) as u8 != os::generation() as u8
    }

    #[inline]
    pub(super) fn has_ended(&self) -> bool {
        self.is_done() || self.is_inherited()
    }

    #[inline]
    pub(super) fn is_cancelled(&self) -> bool {
        self.0.load(Acquire) & CANCELLED != 0
    }

    #[inline]
    pub(super) fn was_rescued(&self) -> bool {
        // Relaxed: only the holder of the `Task` writes and reads this bit.
        self.0.load(Relaxed) & RESCUED != 0
    }

    pub(super) fn set_rescued(&self) {
        self.0.fetch_or(RESCUED, AcqRel);
    }

    /// Returns true the first time only.
    pub(super) fn yield_once(&self) -> bool {
        self.0.fetch_or(YIELDED, AcqRel) & YIELDED == 0
    }

    pub(super) fn is_claimed(&self) -> bool {
        is_claimed(self.0.load(Acquire))
    }

    /// Uses up the `Task`. Starting and cancelling are this one step, so only one of them happens.
    #[inline]
    pub(super) fn start(&self) -> Start {
        let (old, new) = self
            .update(|word| word & !(QUEUED | RESCUED) | if is_claimed(word) { 0 } else { RUNNING });
        match (is_claimed(old), old & CANCELLED != 0) {
            (false, false) => Start::Poll,
            (false, true) => Start::Cancel,
            _ if is_unshared(new) => Start::Free,
            _ => Start::Skip,
        }
    }

    /// Becomes the runner without the `Task`, if nobody else is. The caller must finish the task.
    pub(super) fn claim(&self) -> Start {
        let (old, _) = self.update(|word| word | if is_claimed(word) { 0 } else { RUNNING });
        match (is_claimed(old), old & CANCELLED != 0) {
            (false, false) => Start::Poll,
            (false, true) => Start::Cancel,
            (true, _) => Start::Skip,
        }
    }

    /// Marks the task cancelled without waking it. For shutdown, which goes on to `claim` it.
    pub(super) fn condemn(&self) {
        self.0.fetch_or(CANCELLED | CONDEMNED, AcqRel);
    }

    pub(super) fn is_condemned(&self) -> bool {
        self.0.load(Acquire) & CONDEMNED != 0
    }

    #[inline]
    pub(super) fn suspend(&self) -> Suspend {
        let (_, new) = self.update(|word| match word & (CANCELLED | NOTIFIED) {
            0 => word - RUNNING,
            NOTIFIED => word & !(RUNNING | NOTIFIED) | QUEUED,
            _ => word,
        });
        match new & (RUNNING | QUEUED) {
            0 => Suspend::Wait,
            QUEUED => Suspend::Requeue,
            _ => Suspend::Cancel,
        }
    }

    /// Publishes the result.
    #[inline]
    pub(super) fn finish(&self) -> Finish {
        let word = self.0.load(Acquire);
        if is_unshared((word | DONE) - RUNNING) {
            // Relaxed: no other thread can reach the cell any more.
            self.0.store(word | DONE, Relaxed);
            return Finish::DropResult;
        }
        let (_, new) = self.update(|word| match word & (HANDLE | AWAITER) {
            HANDLE => (word | DONE) - RUNNING,
            _ => word | DONE,
        });
        match new & (HANDLE | AWAITER) {
            0 => Finish::DropResult,
            HANDLE => Finish::Nothing,
            _ => Finish::TakeAwaiter,
        }
    }

    #[inline]
    pub(super) fn wake_by_ref(&self) -> Wake {
        self.wake_with(woken)
    }

    /// Wakes the task and releases the waker's share, in one step.
    #[inline]
    pub(super) fn wake_by_value(&self) -> Wake {
        self.wake_with(|word| woken(word) - WAKER)
    }

    pub(super) fn abort(&self) -> Wake {
        self.wake_with(|word| woken(word) | CANCELLED)
    }

    #[inline]
    pub(super) fn add_waker(&self) {
        // Relaxed: the caller's own share keeps the cell alive, as in `Arc::clone`.
        if self.0.fetch_add(WAKER, Relaxed) > u64::MAX / 2 {
            std::process::abort();
        }
    }

    /// Gives up a share, and returns whether the caller must free the cell.
    #[inline]
    pub(super) fn release(&self, share: Share) -> bool {
        // The holder of the only share need not write: nobody is left to make another.
        is_unshared(self.0.load(Acquire) - share.0)
            || is_unshared(self.0.fetch_sub(share.0, AcqRel) - share.0)
    }

    /// Gives the awaiter to whoever finishes the task. Fails if it is done.
    #[inline]
    pub(super) fn offer_awaiter(&self) -> bool {
        self.update_unless_done(|word| word | AWAITER)
    }

    /// Makes sure that the awaiter is the handle's. Fails if the task is done.
    #[inline]
    pub(super) fn recall_awaiter(&self) -> bool {
        match self.0.load(Acquire) & (DONE | AWAITER) {
            0 => true,
            AWAITER => self.update_unless_done(|word| word - AWAITER),
            _ => false,
        }
    }

    /// Gives up the handle's share, after `recall_awaiter`. Fails if the task is done.
    #[inline]
    pub(super) fn detach(&self) -> bool {
        self.update_unless_done(|word| word - HANDLE)
    }

    pub(super) fn set_abort_on_drop(&self) {
        self.0.fetch_or(ABORT_ON_DROP, AcqRel);
    }

    #[inline]
    pub(super) fn aborts_on_drop(&self) -> bool {
        // Relaxed: only the handle writes and reads this bit.
        self.0.load(Relaxed) & ABORT_ON_DROP != 0
    }

    #[inline]
    fn wake_with(&self, change: impl Fn(u64) -> u64) -> Wake {
        match self.update(change) {
            (old, new) if new & !old & QUEUED != 0 => Wake::Schedule,
            (_, new) if is_unshared(new) => Wake::Free,
            _ => Wake::Nothing,
        }
    }

    /// Returns the word before and after.
    #[inline]
    fn update(&self, change: impl Fn(u64) -> u64) -> (u64, u64) {
        let mut old = self.0.load(Relaxed);
        loop {
            let new = change(old);
            match self.0.compare_exchange_weak(old, new, AcqRel, Relaxed) {
                Ok(_) => return (old, new),
                Err(current) => old = current,
            }
        }
    }

    #[inline]
    fn update_unless_done(&self, change: impl Fn(u64) -> u64) -> bool {
        let change = |word| (word & DONE == 0).then(|| change(word));
        self.0.fetch_update(AcqRel, Acquire, change).is_ok()
    }
}
