//! The state word of a task, and every transition of it.
//!
//! Wakers, the handle, a worker and shutdown may all reach a task at once, and there is no lock.
//! Instead one atomic word says who has the right to each part of the cell. A transition changes
//! the word in one step, and returns what its caller has become responsible for.
//!
//! # Who may touch what
//!
//! | Part of the cell | When | Who |
//! |---|---|---|
//! | `stage`, holding the future | `RUNNING` is set, and `DONE` is not | the *runner*: the thread that set `RUNNING` |
//! | | neither is set | nobody |
//! | `stage`, holding the result | `HANDLE` was set when `DONE` was | the `JoinHandle` |
//! | | it was not | the runner, which drops the result |
//! | `awaiter` | `AWAITER` is clear | the `JoinHandle` |
//! | | `AWAITER` is set, and `DONE` is not | nobody, but the handle may clear `AWAITER` |
//! | | both are set | the runner, which takes the waker |
//! | `owner` of a future | at its first `Pending` | the runner writes it, once |
//! | | otherwise | the runner, the holder of the `Task`, or whoever frees the cell reads it |
//! | `owner` of a job, `vtable`, `spawned_at` | always | anybody with a reference reads them |
//! | `queue_next` | `QUEUED` is set | the queue that holds the `Task` |
//! | `owned_links` | always | the holder of the lock of the task's `OwnedTasks` |
//! | the allocation | `DONE`, and no `QUEUED`, `RUNNING`, `HANDLE` or waker | whoever made the word so, who frees it |
//!
//! # Claiming a queued task
//!
//! A task cannot be taken out of the middle of a lock-free queue. Yet shutdown must drop queued
//! futures, and `JoinHandle::wait` runs a queued job itself. So they *claim* the task: they set
//! `RUNNING` without having its `Task`. That stays in its queue as a mere reference, and whoever
//! pops it finds the task claimed and skips it.
//!
//! # Orderings
//!
//! Except for the two links, a right passes from one thread to another through this word. So an
//! update is `AcqRel` and a load is `Acquire` unless it says otherwise, and each pairs with the
//! update before it. A wake writes the word even if it changes nothing, so that the next poll sees
//! what the waking thread did.

use super::label::Label;
use crate::os;
use crate::sync::AtomicU64;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};

/// A `Task` exists, in a queue or on its way to or from one.
const QUEUED: u64 = 1;
/// A thread is polling, cancelling or finishing the task.
const RUNNING: u64 = 1 << 1;
/// The future was woken during a poll, so its runner must queue it again.
const NOTIFIED: u64 = 1 << 2;
/// The future or job has been dropped, and the result stored.
const DONE: u64 = 1 << 3;
/// The future or job is to be dropped instead of polled.
const CANCELLED: u64 = 1 << 4;
/// The `JoinHandle` exists.
const HANDLE: u64 = 1 << 5;
/// The handle has stored a waker, to be woken when the task is done.
const AWAITER: u64 = 1 << 6;
/// Dropping the handle aborts the task.
const ABORT_ON_DROP: u64 = 1 << 7;
/// Where the byte of the [`Label`] is.
const LABEL_SHIFT: u32 = 8;
/// It was shutdown that set `CANCELLED`.
const SHUT_DOWN: u64 = 1 << 16;
/// The scheduler has moved the task to the back of another queue since it became ready.
const RESCUED: u64 = 1 << 17;
/// The handle has made an aborted future that awaits it yield, which it does only once.
const YIELDED: u64 = 1 << 19;
/// Where the low byte of [`os::generation`] is, as it was at the spawn. The child of a `fork` tells
/// by this which tasks it has inherited.
const FORKS_SHIFT: u32 = 20;
/// One waker. The count takes the rest of the word.
const WAKER: u64 = 1 << 28;

/// A reference to a cell, as the amount that it adds to the state word.
#[derive(Clone, Copy)]
pub(super) struct Reference(u64);

impl Reference {
    pub(super) const RUNNER: Reference = Reference(RUNNING);
    pub(super) const HANDLE: Reference = Reference(HANDLE);
    pub(super) const WAKER: Reference = Reference(WAKER);
}

/// What the holder of a `Task` is to do with it.
pub(super) enum StartAction {
    Poll,
    Cancel,
    /// Nothing: the task was claimed while it was queued.
    Skip,
    /// As `Skip`, and free the cell.
    Free,
}

/// What becomes of a future that returned `Pending`.
pub(super) enum SuspendAction {
    Wait,
    /// It was woken meanwhile. The caller holds its `Task`.
    Requeue,
    /// It was cancelled meanwhile. The caller is still its runner.
    Cancel,
}

/// What a waker is to do.
pub(super) enum WakeAction {
    Nothing,
    /// Queue the `Task`, which the caller now holds.
    Schedule,
    Free,
}

/// What is left for the runner of a task that is now done.
pub(super) enum FinishAction {
    /// Nothing. The runner's reference is gone.
    Nothing,
    /// Take the awaiter, then release the runner's reference.
    TakeAwaiter,
    /// Drop the result, then release the runner's reference.
    DropResult,
}

#[inline]
fn is_unreferenced(word: u64) -> bool {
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

pub(super) struct TaskState(AtomicU64);

impl TaskState {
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

    /// Notes that the handle makes its awaiter yield. Returns false if it has done so before.
    pub(super) fn yield_once(&self) -> bool {
        self.0.fetch_or(YIELDED, AcqRel) & YIELDED == 0
    }

    /// Whether the task is running or done.
    pub(super) fn is_claimed(&self) -> bool {
        is_claimed(self.0.load(Acquire))
    }

    /// Exchanges the `Task` for the right to run, unless the task has been claimed. The same step
    /// reads `CANCELLED`, so a job that races with an abort either runs or is dropped, never both.
    #[inline]
    pub(super) fn start(&self) -> StartAction {
        let (old, new) = self
            .update(|word| word & !(QUEUED | RESCUED) | if is_claimed(word) { 0 } else { RUNNING });
        match (is_claimed(old), old & CANCELLED != 0) {
            (false, false) => StartAction::Poll,
            (false, true) => StartAction::Cancel,
            _ if is_unreferenced(new) => StartAction::Free,
            _ => StartAction::Skip,
        }
    }

    /// Becomes the runner without the `Task`, if nobody else is. The caller must finish the task.
    pub(super) fn claim(&self) -> StartAction {
        let (old, _) = self.update(|word| word | if is_claimed(word) { 0 } else { RUNNING });
        match (is_claimed(old), old & CANCELLED != 0) {
            (false, false) => StartAction::Poll,
            (false, true) => StartAction::Cancel,
            (true, _) => StartAction::Skip,
        }
    }

    /// Marks the task cancelled without waking it. For shutdown, which goes on to `claim` it.
    pub(super) fn cancel_for_shutdown(&self) {
        self.0.fetch_or(CANCELLED | SHUT_DOWN, AcqRel);
    }

    pub(super) fn is_cancelled_by_shutdown(&self) -> bool {
        self.0.load(Acquire) & SHUT_DOWN != 0
    }

    /// Ends a poll that returned `Pending`. Unless the task was cancelled meanwhile, this gives up
    /// the runner's reference.
    #[inline]
    pub(super) fn suspend(&self) -> SuspendAction {
        let (_, new) = self.update(|word| match word & (CANCELLED | NOTIFIED) {
            0 => word - RUNNING,
            NOTIFIED => word & !(RUNNING | NOTIFIED) | QUEUED,
            _ => word,
        });
        match new & (RUNNING | QUEUED) {
            0 => SuspendAction::Wait,
            QUEUED => SuspendAction::Requeue,
            _ => SuspendAction::Cancel,
        }
    }

    /// Publishes the result. The runner keeps its reference only if it has more to do in the cell.
    #[inline]
    pub(super) fn finish(&self) -> FinishAction {
        let word = self.0.load(Acquire);
        // A detached task with no wakers needs no read-modify-write.
        if is_unreferenced((word | DONE) - RUNNING) {
            // Relaxed: no other thread can reach the cell any more.
            self.0.store(word | DONE, Relaxed);
            return FinishAction::DropResult;
        }
        let (_, new) = self.update(|word| match word & (HANDLE | AWAITER) {
            HANDLE => (word | DONE) - RUNNING,
            _ => word | DONE,
        });
        match new & (HANDLE | AWAITER) {
            0 => FinishAction::DropResult,
            HANDLE => FinishAction::Nothing,
            _ => FinishAction::TakeAwaiter,
        }
    }

    #[inline]
    pub(super) fn wake_by_ref(&self) -> WakeAction {
        self.wake_with(woken)
    }

    /// Wakes the task and releases the waker's reference, in one step.
    #[inline]
    pub(super) fn wake_by_value(&self) -> WakeAction {
        self.wake_with(|word| woken(word) - WAKER)
    }

    /// Marks the task cancelled and wakes it, so that a thread of its pool drops the future.
    pub(super) fn abort(&self) -> WakeAction {
        self.wake_with(|word| woken(word) | CANCELLED)
    }

    #[inline]
    pub(super) fn add_waker(&self) {
        // Relaxed: the caller's own reference keeps the cell alive, as in `Arc::clone`.
        if self.0.fetch_add(WAKER, Relaxed) > u64::MAX / 2 {
            std::process::abort();
        }
    }

    /// Gives up a reference, and returns whether the caller must free the cell.
    #[inline]
    pub(super) fn release(&self, reference: Reference) -> bool {
        // The holder of the only reference need not write: nobody is left to make another.
        is_unreferenced(self.0.load(Acquire) - reference.0)
            || is_unreferenced(self.0.fetch_sub(reference.0, AcqRel) - reference.0)
    }

    /// Hands the `awaiter` field to whoever finishes the task. Fails if the task is done.
    #[inline]
    pub(super) fn offer_awaiter(&self) -> bool {
        self.update_unless_done(|word| word | AWAITER)
    }

    /// Takes the `awaiter` field back for the handle, if it was offered. Fails if the task is done.
    #[inline]
    pub(super) fn recall_awaiter(&self) -> bool {
        match self.0.load(Acquire) & (DONE | AWAITER) {
            0 => true,
            AWAITER => self.update_unless_done(|word| word - AWAITER),
            _ => false,
        }
    }

    /// Gives up the handle's reference, after `recall_awaiter`. Fails if the task is done.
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
    fn wake_with(&self, change: impl Fn(u64) -> u64) -> WakeAction {
        match self.update(change) {
            (old, new) if new & !old & QUEUED != 0 => WakeAction::Schedule,
            (_, new) if is_unreferenced(new) => WakeAction::Free,
            _ => WakeAction::Nothing,
        }
    }

    /// Applies `change` atomically, and returns the word before and after.
    #[inline]
    fn update(&self, change: impl Fn(u64) -> u64) -> (u64, u64) {
        // Relaxed, here and on failure: the value is only a guess, which the exchange confirms.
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
