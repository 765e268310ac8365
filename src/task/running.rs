//! The task on whose behalf this thread is running code.
//!
//! `is_aborted` takes no argument, and a panic must find its pool's hook. So during a task's turn,
//! a thread-local points to a [`Running`] on the runner's stack.
//!
//! A subtask may be stolen, and must still see that the task which made it was aborted. So it
//! carries that pointer as its [`Parent`], and the thief sets its own thread-local to it. The
//! pointer stays valid because the task's turn cannot end while it waits for the subtask.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr;
use std::task::Waker;

use super::error::PanicHook;
use super::header::{Header, Raw};
use super::label::Kind;
use super::owned::OwnedTasks;
use crate::os::{Key, PerThread};
use crate::sync::local;

const RUNNING: PerThread<Running<'static>> = PerThread::new(Key::Task);

local! {
    /// How many polls skua has begun on this thread.
    static POLLS: Cell<usize> = Cell::new(0);
}

/// One turn of a task.
#[derive(Clone, Copy)]
struct Running<'a> {
    task: Raw,
    owned: &'a OwnedTasks,
    /// For a scope's future, the task that opened the scope.
    parent: Option<Parent>,
}

impl Running<'_> {
    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: the runner's reference keeps the cell alive during the turn.
        unsafe { self.task.header() }
    }

    /// Whether the task has been aborted, or its pool is shutting down.
    #[inline]
    fn is_stopping(&self) -> bool {
        self.header().state.is_cancelled() || self.owned.is_closing()
    }
}

/// The task that a subtask is nested in, if there is one.
#[derive(Clone, Copy)]
pub(crate) struct Parent(*const Running<'static>);

// SAFETY: it is followed only to atomics and to data that never changes, and only by `unsafe`
// calls.
unsafe impl Send for Parent {}
// SAFETY: as above.
unsafe impl Sync for Parent {}

impl Parent {
    /// The parent of work that is nested in no task.
    pub(crate) const NONE: Self = Self(ptr::null());

    /// The parent of a subtask that this thread makes now.
    #[inline]
    pub(crate) fn here() -> Self {
        Self(RUNNING.get())
    }

    /// Runs `subtask` on the parent's behalf.
    ///
    /// # Safety
    /// The call that made this with `here` does not return before `subtask` does.
    #[inline]
    pub(crate) unsafe fn run<R>(self, subtask: impl FnOnce() -> R) -> R {
        let _restore = RUNNING.set(self.0);
        subtask()
    }

    /// As [`run`](Self::run), for the poll of a scope's future. That is a task itself, and can be
    /// cancelled by itself. So [`must_yield`] goes on looking at it, and only [`is_aborted`] looks
    /// at the parent.
    ///
    /// # Safety
    /// As for `run`.
    pub(crate) unsafe fn adopt<R>(self, poll: impl FnOnce() -> R) -> R {
        let adopted = with_running(|running| Running {
            task: running.task,
            // SAFETY: the turn that lent `running` lasts for all of this call.
            owned: unsafe { &*ptr::from_ref(running.owned) },
            parent: Some(self),
        });
        let entry = adopted.as_ref().map_or(self.0, ptr::from_ref);
        // SAFETY: `adopted` outlives the call, and the caller vouches for `self`.
        unsafe { Self(entry).run(poll) }
    }

    /// # Safety
    /// The turn that it points to, if any, is still going on.
    unsafe fn is_aborted(self) -> bool {
        // SAFETY: passed on from the caller. A turn's parent outlasts it, as `adopt` demands.
        unsafe {
            self.0.as_ref().is_some_and(|running| match running.parent {
                Some(parent) => parent.is_aborted(),
                None => running.is_stopping(),
            })
        }
    }
}

#[inline]
fn with_running<R>(f: impl FnOnce(&Running<'_>) -> R) -> Option<R> {
    // SAFETY: the frame that the entry points into outlasts it, and `f` cannot keep the reference.
    unsafe { RUNNING.get().as_ref() }.map(f)
}

/// Runs `turn` on behalf of `task`.
///
/// # Safety
/// The caller is the task's runner, and stays so during `turn`.
#[inline(always)]
pub(super) unsafe fn as_task<R>(task: Raw, owned: &OwnedTasks, turn: impl FnOnce() -> R) -> R {
    begin_poll();
    let running = Running {
        task,
        owned,
        parent: None,
    };
    // SAFETY: `running` outlives the call.
    unsafe { Parent(ptr::from_ref(&running).cast()).run(turn) }
}

/// Notes that skua begins a poll on this thread.
#[inline]
pub(crate) fn begin_poll() {
    POLLS.with(|polls| polls.set(polls.get().wrapping_add(1)));
}

/// Changes whenever skua begins a poll on this thread.
#[inline]
pub(crate) fn poll_number() -> usize {
    POLLS.with(Cell::get)
}

/// Whether the spawned task that this code is nested in has been aborted or is being shut down.
#[inline]
pub(crate) fn is_aborted() -> bool {
    // SAFETY: the frame that the entry points into outlasts it.
    unsafe { Parent::here().is_aborted() }
}

/// Whether this is a poll of a future that will be dropped as soon as it yields.
#[inline]
pub(crate) fn must_yield() -> bool {
    let is_stopping_future = |running: &Running<'_>| {
        running.is_stopping() && running.header().state.label().kind() == Kind::Future
    };
    with_running(is_stopping_future) == Some(true)
}

/// Whether `waker` is a no-op, as in `now_or_never`. Such a caller will not poll again, so a forced
/// yield would hide a result that is ready.
///
/// Comparing vtables would not work, since each crate may have its own copy. But the no-op wakers
/// of std and `futures` both have a null data pointer.
#[inline]
pub(crate) fn only_peeks(waker: &Waker) -> bool {
    waker.data().is_null()
}

/// Where a panic of the running task goes if no handle takes it.
pub(super) fn panic_hook() -> Option<PanicHook> {
    with_running(|running| running.owned.on_panic.clone()).flatten()
}
