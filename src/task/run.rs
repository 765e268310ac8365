//! Running, cancelling and finishing a task.

use std::sync::Arc;
use std::task::{Context, Waker};

use super::error::{Cause, JoinError};
use super::header::Raw;
use super::label::Label;
use super::owned::OwnedTasks;
use super::queued::Task;
use super::running;
use super::state::{Finish, Share, Start, Suspend};
use crate::unwind::contain;

/// What one turn came to.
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
    /// Polls the task once. If it waits for the first time, it moves into `home`. Never unwinds.
    #[inline(always)]
    pub(crate) fn run(self, home: &Arc<OwnedTasks>) -> Outcome {
        match self.start() {
            Some(runner) => runner.run(home),
            None => Outcome::Idle,
        }
    }

    /// Drops the future or job, unless another thread has claimed it. Never unwinds.
    pub(crate) fn cancel(self, cause: Cause, home: Option<&OwnedTasks>) -> Option<Awaiter> {
        self.start().map(|runner| runner.cancel(cause, home))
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
    /// Acts on the result of a transition.
    ///
    /// # Safety
    /// `start` is what the caller just got from the state word of `raw`.
    #[inline]
    pub(super) unsafe fn after(raw: Raw, start: Start) -> Option<Self> {
        match start {
            Start::Poll => Some(Self {
                raw,
                cancelled: false,
            }),
            Start::Cancel => Some(Self {
                raw,
                cancelled: true,
            }),
            Start::Skip => None,
            Start::Free => {
                // SAFETY: the state word says so.
                unsafe { raw.free() };
                None
            }
        }
    }

    /// Polls the task once, or drops it if it was cancelled.
    #[inline(always)]
    pub(crate) fn run(self, home: &Arc<OwnedTasks>) -> Outcome {
        if self.cancelled {
            return Outcome::Finished(self.obey_cancellation(home));
        }
        let raw = self.raw;
        // SAFETY: the runner's share keeps the cell alive during the poll, and the future is the
        // runner's to poll.
        let ready = unsafe {
            let waker = raw.borrow_waker();
            let cx = &mut Context::from_waker(&waker);
            let poll = || (raw.header().vtable.poll)(raw.stage(), cx);
            running::as_task(raw, home, poll)
        };
        if ready {
            return Outcome::Finished(self.finish());
        }
        // SAFETY: we are the runner of a future, since a job never waits.
        if !unsafe { raw.move_into(home) } {
            return Outcome::Finished(self.cancel(Cause::Shutdown, Some(home)));
        }
        // SAFETY: the runner's share lasts up to this step.
        match unsafe { raw.header() }.state.suspend() {
            Suspend::Wait => Outcome::Idle,
            // SAFETY: `suspend` has set `QUEUED`.
            Suspend::Requeue => Outcome::Yielded(unsafe { Task::new(raw) }),
            Suspend::Cancel => Outcome::Finished(self.obey_cancellation(home)),
        }
    }

    /// It returns no `Outcome`, which would keep that of every turn out of registers.
    #[cold]
    fn obey_cancellation(self, home: &OwnedTasks) -> Awaiter {
        // SAFETY: the runner's share keeps the cell alive.
        let condemned = unsafe { self.raw.header() }.state.is_condemned();
        let cause = if condemned {
            Cause::Shutdown
        } else {
            Cause::Aborted
        };
        self.cancel(cause, Some(home))
    }

    /// Drops the future or job. `home` is any of its pool's, if that still exists.
    #[cold]
    pub(crate) fn cancel(self, cause: Cause, home: Option<&OwnedTasks>) -> Awaiter {
        let raw = self.raw;
        // SAFETY: the future is the runner's to drop.
        let fail =
            || unsafe { (raw.header().vtable.fail)(raw.stage(), JoinError::cancelled(cause)) };
        match home {
            // SAFETY: we are the runner until `finish`.
            Some(home) => unsafe { running::as_task(raw, home, fail) },
            None => fail(),
        }
        self.finish()
    }

    /// Publishes the result, which is in the stage by now.
    #[inline(always)]
    fn finish(self) -> Awaiter {
        let raw = self.raw;
        // SAFETY: the runner's share lasts until `finish` says otherwise or we release it, and
        // each arm touches what the state word has just given to the runner.
        unsafe {
            let label = raw.header().state.label();
            raw.move_out();
            let waker = match raw.header().state.finish() {
                Finish::Nothing => return Awaiter { waker: None, label },
                Finish::TakeAwaiter => raw.replace_awaiter(None),
                Finish::DropResult => {
                    raw.drop_result();
                    None
                }
            };
            raw.release(Share::RUNNER);
            Awaiter { waker, label }
        }
    }
}

impl OwnedTasks {
    /// Closes the home, and claims one of its futures that is not running, queued or not. Those
    /// that are running are dropped by their runners. Returns `None` once the home is empty.
    pub(crate) fn claim_for_shutdown(&self) -> Option<Runner> {
        self.close_and_find(|raw| {
            // SAFETY: a cell is alive while it is in the list, whose lock is held.
            unsafe {
                raw.header().state.condemn();
                Runner::after(raw, raw.header().state.claim())
            }
        })
    }
}
