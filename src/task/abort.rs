//! The right to abort a task, without the right to its result.
//!
//! An abort is a wake that also marks the task cancelled, so an [`AbortHandle`] holds the same kind
//! of reference as a waker.

#![allow(unsafe_code)]

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Weak;

use super::header::{Header, Raw};
use super::state::Reference;

/// Holds tasks back before they are first queued, as a `JoinSet` with a limit does.
///
/// An aborted task is dropped only when a worker pops it, so one that is held back would have to
/// wait for room under the limit. Its `AbortHandle` therefore tells the gate to queue it at once.
pub(crate) trait Gate: Send + Sync {
    /// Queues the task with this ticket ahead of the others, if it is still held back.
    fn let_through(&self, ticket: u64);
}

/// Aborts a task, from [`JoinHandle::abort_handle`](crate::JoinHandle::abort_handle) or a
/// [`JoinSet`](crate::JoinSet). Dropping it does nothing to the task.
///
/// ```
/// let task = skua::spawn(std::future::pending::<()>());
/// let abort = task.abort_handle();
/// std::thread::spawn(move || abort.abort());
/// assert!(task.wait().unwrap_err().is_cancelled());
/// ```
pub struct AbortHandle {
    /// Counts as a waker. `None` if the task had given its result already.
    cell: Option<Raw>,
    /// The gate that may be holding the task back, and its ticket there.
    held_at: Option<(Weak<dyn Gate>, u64)>,
}

// SAFETY: `&AbortHandle` reaches the cell only as a waker does.
unsafe impl Sync for AbortHandle {}

impl UnwindSafe for AbortHandle {}
impl RefUnwindSafe for AbortHandle {}

impl AbortHandle {
    /// # Safety
    /// The cell, if there is one, is alive.
    #[inline]
    pub(super) unsafe fn new(cell: Option<Raw>) -> Self {
        // SAFETY: passed on from the caller.
        cell.inspect(|raw| unsafe { raw.header() }.state.add_waker());
        Self {
            cell,
            held_at: None,
        }
    }

    #[inline]
    fn header(&self) -> Option<&Header> {
        // SAFETY: our reference keeps the cell alive.
        self.cell.map(|raw| unsafe { raw.header() })
    }

    /// Makes an abort take the task out of `gate`, so that it need not wait there to be dropped.
    pub(crate) fn held_at(mut self, gate: Weak<dyn Gate>, ticket: u64) -> Self {
        self.held_at = Some((gate, ticket));
        self
    }

    /// As [`JoinHandle::abort`](crate::JoinHandle::abort). See [`AbortHandle`] for an example.
    ///
    /// There is one exception. A task that a set's [`limit`](crate::JoinSet::limit) holds back is
    /// dropped inside this call if its pool's shutdown has begun, as it would be inside a spawn.
    pub fn abort(&self) {
        if let Some(raw) = self.cell {
            // SAFETY: our reference keeps the cell alive.
            unsafe { raw.act_on(raw.header().state.abort()) };
        }
        if let Some((gate, ticket)) = &self.held_at
            && let Some(gate) = gate.upgrade()
        {
            gate.let_through(*ticket);
        }
    }

    /// Whether the task has ended and its future or closure has been dropped.
    ///
    /// ```
    /// let task = skua::spawn_job(|| ());
    /// let abort = task.abort_handle();
    /// task.wait().unwrap();
    /// assert!(abort.is_finished());
    /// ```
    pub fn is_finished(&self) -> bool {
        self.header().is_none_or(|header| header.state.has_ended())
    }
}

impl Clone for AbortHandle {
    fn clone(&self) -> Self {
        // SAFETY: our reference keeps the cell alive.
        let mut clone = unsafe { Self::new(self.cell) };
        clone.held_at.clone_from(&self.held_at);
        clone
    }
}

impl Drop for AbortHandle {
    #[inline]
    fn drop(&mut self) {
        if let Some(raw) = self.cell {
            // SAFETY: `new` took this reference, and it is not used again.
            unsafe { raw.release(Reference::WAKER) };
        }
    }
}

impl fmt::Debug for AbortHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AbortHandle")
            .field("finished", &self.is_finished())
            .finish_non_exhaustive()
    }
}
