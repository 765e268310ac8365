//! Running, cancelling and finishing a task.
//!
//! A thread first exchanges the [`Task`] for a [`Runner`], which owns the future. It polls once,
//! and then either finishes the task or gives the future up until the next wake. Nothing here
//! queues the task or wakes its awaiter. Both are returned in an [`Outcome`], because the scheduler
//! chooses where a task that yielded goes, and must count a task as finished before anybody can
//! hear that it is.

#![allow(unsafe_code)]

use std::sync::Arc;
use std::task::{Context, Waker};

use super::error::{Cause, JoinError};
use super::header::{Header, Raw};
use super::label::Label;
use super::owned::OwnedTasks;
use super::queued::Task;
use super::running;
use super::state::{FinishAction, Reference, StartAction, SuspendAction};
use crate::unwind::contain;

/// What is left for the scheduler to do after it has run a task.
#[must_use]
pub(crate) enum Outcome {
    /// Nothing more to do: the future waits for a wake, or another thread had claimed the task.
    Idle,
    /// The future was woken during its own poll.
    Yielded(Task),
    Finished(Awaiter),
}

/// Whoever awaits a task that has finished, to be woken once the scheduler has counted it.
#[must_use]
pub(crate) struct Awaiter {
    waker: Option<Waker>,
    pub(crate) label: Label,
}

impl Awaiter {
    #[inline(always)]
    pub(crate) fn wake(self) {
        if let Some(waker) = self.waker {
            contain(|| waker.wake());
        }
    }
}

impl Task {
    /// Polls the task once. If it waits for the first time, it is bound to `owned`. Never unwinds.
    #[inline(always)]
    pub(crate) fn run(self, owned: &Arc<OwnedTasks>) -> Outcome {
        match self.start() {
            Some(runner) => runner.run(owned),
            None => Outcome::Idle,
        }
    }

    /// Drops the future or job, unless another thread has claimed it. Never unwinds.
    pub(crate) fn cancel(self, cause: Cause, owned: Option<&OwnedTasks>) -> Option<Awaiter> {
        self.start().map(|runner| runner.cancel(cause, owned))
    }

    #[inline]
    fn start(self) -> Option<Runner> {
        let raw = self.into_cell();
        // SAFETY: the `Task` keeps the cell alive up to this step, which uses it up.
        unsafe { Runner::after(raw, raw.header().state.start()) }
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        // SAFETY: `self` is not used again, so this stands in its place.
        if let Some(awaiter) = unsafe { Task::new(self.cell()) }.cancel(Cause::Shutdown, None) {
            awaiter.wake();
        }
    }
}

/// The thread that has set `RUNNING`, and so owns the future.
#[must_use]
pub(crate) struct Runner {
    raw: Raw,
    cancelled: bool,
}

impl Runner {
    #[inline(always)]
    fn header(&self) -> &Header {
        // SAFETY: the runner's reference keeps the cell alive. Only `run` and `finish` give it up,
        // and they consume the `Runner` and do not call this afterwards.
        unsafe { self.raw.header() }
    }

    /// Makes a runner if `start` says that the caller has become one. Frees the cell if it says so.
    ///
    /// # Safety
    /// `start` is what the caller just got from the state word of `raw`.
    #[inline]
    pub(super) unsafe fn after(raw: Raw, start: StartAction) -> Option<Self> {
        match start {
            StartAction::Poll => Some(Self {
                raw,
                cancelled: false,
            }),
            StartAction::Cancel => Some(Self {
                raw,
                cancelled: true,
            }),
            StartAction::Skip => None,
            StartAction::Free => {
                // SAFETY: the state word says so.
                unsafe { raw.free() };
                None
            }
        }
    }

    /// Polls the task once, or drops it if it was cancelled.
    #[inline(always)]
    pub(crate) fn run(self, owned: &Arc<OwnedTasks>) -> Outcome {
        if self.cancelled {
            return Outcome::Finished(self.obey_cancellation(owned));
        }
        let raw = self.raw;
        // SAFETY: the runner's reference keeps the cell alive during the poll, and the future is
        // the runner's to poll.
        let ready = unsafe {
            let waker = raw.borrow_waker();
            let cx = &mut Context::from_waker(&waker);
            let poll = || (raw.header().vtable.poll)(raw.stage(), cx);
            running::as_task(raw, owned, poll)
        };
        if ready {
            return Outcome::Finished(self.finish());
        }
        // SAFETY: we are the runner of a future, since a job never waits.
        if !unsafe { raw.ensure_bound(owned) } {
            return Outcome::Finished(self.cancel(Cause::Shutdown, Some(owned)));
        }
        match self.header().state.suspend() {
            SuspendAction::Wait => Outcome::Idle,
            // SAFETY: `suspend` has set `QUEUED`.
            SuspendAction::Requeue => Outcome::Yielded(unsafe { Task::new(raw) }),
            SuspendAction::Cancel => Outcome::Finished(self.obey_cancellation(owned)),
        }
    }

    /// Drops a task that was found to be cancelled.
    ///
    /// If this function, which is not inlined, returned the `Outcome`, then `run` would build its
    /// `Outcome` in memory on the hot paths too. So it returns only the `Awaiter`.
    #[cold]
    fn obey_cancellation(self, owned: &OwnedTasks) -> Awaiter {
        let cause = if self.header().state.is_cancelled_by_shutdown() {
            Cause::Shutdown
        } else {
            Cause::Aborted
        };
        self.cancel(cause, Some(owned))
    }

    /// Drops the future or job. `owned` is any `OwnedTasks` of its pool, if the pool still exists.
    /// It supplies the panic hook, in case the destructor panics.
    #[cold]
    pub(crate) fn cancel(self, cause: Cause, owned: Option<&OwnedTasks>) -> Awaiter {
        let raw = self.raw;
        // SAFETY: the future is the runner's to drop.
        let fail =
            || unsafe { (raw.header().vtable.fail)(raw.stage(), JoinError::cancelled(cause)) };
        match owned {
            // SAFETY: we are the runner until `finish`.
            Some(owned) => unsafe { running::as_task(raw, owned, fail) },
            None => fail(),
        }
        self.finish()
    }

    /// Publishes the result, which is in the stage by now.
    #[inline(always)]
    fn finish(self) -> Awaiter {
        let raw = self.raw;
        // SAFETY: the runner's reference lasts until `finish` says otherwise or we release it, and
        // each arm touches what the state word has just given to the runner.
        unsafe {
            let label = raw.header().state.label();
            raw.unbind();
            let waker = match raw.header().state.finish() {
                FinishAction::Nothing => return Awaiter { waker: None, label },
                FinishAction::TakeAwaiter => raw.replace_awaiter(None),
                FinishAction::DropResult => {
                    raw.drop_result();
                    None
                }
            };
            raw.release(Reference::RUNNER);
            Awaiter { waker, label }
        }
    }
}

impl OwnedTasks {
    /// Closes the list, and claims one of its futures for the caller to drop. A future that is
    /// being polled cannot be claimed, so it is marked for its runner to drop. Returns `None` once
    /// the list is empty.
    pub(crate) fn claim_for_shutdown(&self) -> Option<Runner> {
        self.close_and_find(|raw| {
            // SAFETY: a cell is alive while it is in the list, whose lock is held.
            unsafe {
                raw.header().state.cancel_for_shutdown();
                Runner::after(raw, raw.header().state.claim())
            }
        })
    }
}
