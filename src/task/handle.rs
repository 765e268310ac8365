//! The handle through which a task's result is taken.
//!
//! The handle and the thread that finishes the task race for the `awaiter` field, which holds the
//! waker of whoever awaits the handle. As in tokio, a bit in the state word says whose the field
//! is. The handle clears the bit (`recall_awaiter`), writes the field, and sets the bit again
//! (`offer_awaiter`). Either step fails if the task is done, and the handle then takes the result
//! instead of waiting, so no wake is lost.

#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use super::abort::AbortHandle;
use super::error::{Cause, JoinError};
use super::header::{Header, Raw};
use super::label::Kind;
use super::run::Runner;
use super::state::Reference;
use super::{chain, outsider, running};
use crate::unwind::contain;

const POLLED_AGAIN: &str = "`JoinHandle` polled after it gave its result";

/// The result of a spawned future or closure, to [`.await`](Future) or [`wait`](Self::wait) for.
///
/// Every task runs to its end once, or its handle says that it was cancelled. Dropping the handle
/// detaches the task, which runs on. The handle works in any executor, and outlives its pool.
///
/// A finished handle is ready at once, except in a future that has been aborted or is being shut
/// down. There it yields first, so that a loop on handles can be stopped.
///
/// # Panics
/// Polling the handle again after it has given its result panics.
///
/// ```
/// let task = skua::spawn(async { 6 * 7 });
/// assert_eq!(skua::block_on(task).unwrap(), 42);
/// ```
///
/// It can cross threads only if the result can:
///
/// ```compile_fail,E0277
/// fn is_send<T: Send>() {}
/// is_send::<skua::JoinHandle<std::rc::Rc<()>>>();
/// ```
pub struct JoinHandle<T> {
    /// `None` once the result has been taken.
    cell: Option<Raw>,
    result: PhantomData<T>,
}

// SAFETY: `&JoinHandle` reaches only the atomic state word and data that never changes. The
// result moves out through `&mut`, so it need not be `Sync`.
unsafe impl<T: Send> Sync for JoinHandle<T> {}

impl<T> Unpin for JoinHandle<T> {}
impl<T> UnwindSafe for JoinHandle<T> {}
impl<T> RefUnwindSafe for JoinHandle<T> {}

impl<T> JoinHandle<T> {
    /// # Safety
    /// The cell is new, its result has type `T`, and the caller makes one handle for it.
    #[inline]
    pub(super) unsafe fn new(raw: Raw) -> Self {
        Self {
            cell: Some(raw),
            result: PhantomData,
        }
    }

    /// `None` once the result has been taken.
    #[inline]
    fn header(&self) -> Option<&Header> {
        // SAFETY: the handle keeps the cell alive until it takes the result, which needs `&mut`.
        self.cell.map(|raw| unsafe { raw.header() })
    }

    /// Cancels the task, and returns at once.
    ///
    /// A closure that has not started is skipped, and a future is dropped as soon as it is not
    /// being polled. A task that finishes first gives its result. The drop happens on a thread of
    /// the pool when the task is next scheduled, never inside this call, and the handle resolves
    /// after it.
    ///
    /// ```
    /// let task = skua::spawn(std::future::pending::<()>());
    /// task.abort();
    /// assert!(task.wait().unwrap_err().is_cancelled());
    /// ```
    pub fn abort(&self) {
        if let Some(raw) = self.cell {
            // SAFETY: the handle keeps the cell alive.
            unsafe { raw.act_on(raw.header().state.abort()) };
        }
    }

    /// Makes dropping this handle [`abort`](Self::abort) the task instead of detaching it.
    ///
    /// ```
    /// let pool = skua::Pool::new()?;
    /// drop(pool.spawn(std::future::pending::<()>()).abort_on_drop());
    /// pool.wait_idle();
    /// # std::io::Result::Ok(())
    /// ```
    #[must_use = "dropping the handle aborts the task"]
    pub fn abort_on_drop(self) -> Self {
        if let Some(header) = self.header() {
            header.state.set_abort_on_drop();
        }
        self
    }

    /// Whether the task has ended and its future or closure has been dropped.
    ///
    /// ```
    /// let pool = skua::Pool::new()?;
    /// let task = pool.spawn_job(|| ());
    /// pool.wait_idle();
    /// assert!(task.is_finished());
    /// # std::io::Result::Ok(())
    /// ```
    pub fn is_finished(&self) -> bool {
        self.header().is_none_or(|header| header.state.has_ended())
    }

    /// Returns a handle that can abort the task, and can be cloned and sent anywhere. See
    /// [`AbortHandle`] for an example.
    #[inline]
    pub fn abort_handle(&self) -> AbortHandle {
        // SAFETY: the handle keeps the cell alive.
        unsafe { AbortHandle::new(self.cell) }
    }

    /// Has `waker` woken when the task ends.
    ///
    /// # Panics
    /// If the task has ended, or the handle has been polled.
    #[inline]
    pub(crate) fn announce_end_to(&mut self, waker: Waker) {
        let raw = self.cell.expect("the task is new");
        // SAFETY: the handle keeps the cell alive, and owns the awaiter after `recall_awaiter`.
        unsafe {
            assert!(raw.header().state.recall_awaiter());
            assert!(raw.replace_awaiter(Some(waker)).is_none());
            assert!(raw.header().state.offer_awaiter());
        }
    }

    /// Takes the result if the task has ended.
    ///
    /// # Panics
    /// If it has been taken already.
    #[inline]
    pub(crate) fn try_take(&mut self) -> Option<Result<T, JoinError>> {
        // SAFETY: the task has ended.
        self.has_ended().then(|| unsafe { self.take_result() })
    }

    /// As [`is_finished`](Self::is_finished), but panics if the result has been taken.
    #[inline]
    fn has_ended(&self) -> bool {
        self.header().expect(POLLED_AGAIN).state.has_ended()
    }

    /// # Safety
    /// [`has_ended`](Self::has_ended) has returned true.
    #[inline]
    unsafe fn take_result(&mut self) -> Result<T, JoinError> {
        /// Releases the cell after the result has been read. With a plain call, a large result
        /// would be copied to a local first, and from there to the caller.
        struct ReleaseHandle(Raw);

        impl Drop for ReleaseHandle {
            #[inline]
            fn drop(&mut self) {
                // SAFETY: the handle has forgotten the cell, and left its reference to this guard.
                unsafe { self.0.release(Reference::HANDLE) };
            }
        }

        let raw = self.cell.take().expect(POLLED_AGAIN);
        // SAFETY: the handle's reference keeps the cell alive. Once the task is done, the result is
        // the handle's and has this type. It is read once, since the handle has forgotten the cell.
        unsafe {
            if !raw.header().state.is_done() {
                // After a `fork`, a task of the parent never ends. Its future may have been in the
                // middle of a poll, so it cannot be dropped, and the cell is leaked.
                return Err(JoinError::cancelled(Cause::Forked));
            }
            let _release = ReleaseHandle(raw);
            raw.stage().cast::<Result<T, JoinError>>().read()
        }
    }

    /// Returns `Pending` if the future that polls this handle has been aborted.
    ///
    /// An aborted future is dropped only when it yields, and one that loops over finished handles
    /// never would. So the handle makes it yield, but only once: a `block_on` inside that future
    /// polls again at once, and must be able to end.
    #[inline]
    pub(crate) fn poll_proceed(&self, cx: &Context<'_>) -> Poll<()> {
        if running::must_yield()
            && !running::only_peeks(cx.waker())
            && self.header().expect(POLLED_AGAIN).state.yield_once()
        {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        Poll::Ready(())
    }

    /// Gives a job a moment to end, and returns whether it has. See [`outsider`].
    fn spin_for_job(&self, waker: &Waker) -> bool {
        // SAFETY: the handle keeps the cell alive.
        let state = unsafe { &self.cell_with_result().header().state };
        state.label().kind() == Kind::Job
            && !running::only_peeks(waker)
            && outsider::spin_until(|| state.is_done())
    }

    #[inline]
    fn cell_with_result(&self) -> Raw {
        self.cell.expect(POLLED_AGAIN)
    }

    /// Claims the task if it is an unstarted job of the pool at this address, so that the caller
    /// can run it instead of waiting for it.
    pub(crate) fn claim_job(&self, pool: *const ()) -> Option<Runner> {
        let (raw, header) = (self.cell?, self.job_of(pool)?);
        // SAFETY: the action comes straight from this cell's state word.
        unsafe { Runner::after(raw, header.state.claim()) }
    }

    /// Whether the task is a job of the pool at this address that has started.
    pub(crate) fn is_started_job(&self, pool: *const ()) -> bool {
        self.job_of(pool).is_some_and(|job| job.state.is_claimed())
    }

    /// The task's header, if it is a job of the pool at this address.
    fn job_of(&self, pool: *const ()) -> Option<&Header> {
        self.header().filter(|header| {
            let is_job = header.state.label().kind() == Kind::Job;
            // SAFETY: the `owner` of a job is never written after the spawn.
            is_job && header.owner.with(|owner| unsafe { *owner }) == pool
        })
    }
}

/// Leaves `waker` for whoever finishes the task. Fails if it is done.
///
/// # Safety
/// The caller has the task's handle to itself.
unsafe fn leave_waker(raw: Raw, waker: &Waker) -> bool {
    // SAFETY: the handle keeps the cell alive. It owns the awaiter after `recall_awaiter`, until
    // an `offer_awaiter` succeeds.
    unsafe {
        let state = &raw.header().state;
        if !state.recall_awaiter() {
            return false;
        }
        let known = raw.replace_awaiter(None).filter(|old| old.will_wake(waker));
        raw.replace_awaiter(Some(known.unwrap_or_else(|| waker.clone())));
        if state.offer_awaiter() {
            return true;
        }
        raw.replace_awaiter(None);
        false
    }
}

impl<T> Future for JoinHandle<T> {
    type Output = Result<T, JoinError>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        ready!(self.poll_proceed(cx));
        loop {
            if self.has_ended() {
                // SAFETY: the task has ended.
                return Poll::Ready(unsafe { self.take_result() });
            }
            if outsider::is_outsider() && self.spin_for_job(cx.waker()) {
                continue;
            }
            // SAFETY: we have the handle to ourselves.
            if unsafe { leave_waker(self.cell_with_result(), cx.waker()) } {
                return Poll::Pending;
            }
        }
    }
}

impl<T> Drop for JoinHandle<T> {
    #[inline]
    fn drop(&mut self) {
        if let Some(raw) = self.cell {
            // SAFETY: the handle has not taken the result, and is not used again.
            unsafe { abandon(raw) };
        }
    }
}

/// Detaches the task, or drops its result if it is done.
///
/// # Safety
/// The caller gives up the task's handle, which has not taken the result.
unsafe fn abandon(raw: Raw) {
    // SAFETY: the handle keeps the cell alive until `detach` succeeds, and owns the awaiter after
    // `recall_awaiter`. If either fails, the task is done and the result is the handle's.
    unsafe {
        let state = &raw.header().state;
        if state.aborts_on_drop() {
            raw.act_on(state.abort());
        }
        if state.recall_awaiter() {
            if let Some(waker) = raw.replace_awaiter(None) {
                contain(|| drop(waker));
            }
            if state.detach() {
                return;
            }
        }
        chain::drop_result(raw);
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinHandle")
            .field("finished", &self.is_finished())
            .finish_non_exhaustive()
    }
}
