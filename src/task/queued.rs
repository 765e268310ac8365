//! A task as it sits in a queue.
//!
//! A task has at most one [`Task`] at a time, however often it is woken. So it is never in two
//! queues, and one link in its header is enough for an intrusive queue.

#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::header::{Header, Raw, SpawnSite, SpawnedAt};
use super::label::Label;
use crate::queue::{Linked, Pointer};
use crate::sync::AtomicPtr;

/// The right to run a task once. Dropping it cancels the task.
pub(crate) struct Task(Raw);

impl Task {
    /// # Safety
    /// The caller has set `QUEUED`, and makes one `Task` for it.
    #[inline]
    pub(super) unsafe fn new(raw: Raw) -> Self {
        Self(raw)
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: a `Task` is a reference, and keeps its cell alive.
        unsafe { self.0.header() }
    }

    #[inline]
    pub(crate) fn label(&self) -> Label {
        self.header().state.label()
    }

    #[inline]
    pub(crate) fn spawned_at(&self) -> SpawnedAt {
        self.header().spawned_at
    }

    #[inline]
    pub(crate) fn spawn_site(&self) -> SpawnSite {
        self.header().spawn_site()
    }

    /// Whether another thread has [claimed](super::state#claiming-a-queued-task) the task while it
    /// was queued. If so, dropping this runs no user code.
    pub(crate) fn is_claimed(&self) -> bool {
        self.header().state.is_claimed()
    }

    /// Whether the task has been claimed or aborted, so that it will never be polled from here.
    pub(crate) fn is_dead(&self) -> bool {
        self.is_claimed() || self.header().state.is_cancelled()
    }

    /// Whether [`set_rescued`](Self::set_rescued) has been called since the task became ready.
    #[inline]
    pub(crate) fn was_rescued(&self) -> bool {
        self.header().state.was_rescued()
    }

    /// Notes that the task has been moved to the back of another queue.
    pub(crate) fn set_rescued(&self) {
        self.header().state.set_rescued();
    }

    pub(super) fn cell(&self) -> Raw {
        self.0
    }

    /// Forgets the `Task`. The caller takes over its reference, and must clear `QUEUED`.
    #[inline]
    pub(super) fn into_cell(self) -> Raw {
        ManuallyDrop::new(self).0
    }
}

// SAFETY: a header is word-aligned, and its address is not null.
unsafe impl Pointer for Task {
    #[inline]
    fn into_raw(self) -> *mut () {
        self.into_cell().0.as_ptr().cast()
    }

    #[inline]
    unsafe fn from_raw(raw: *mut ()) -> Self {
        // SAFETY: `raw` came from `into_raw`.
        Self(Raw(unsafe { NonNull::new_unchecked(raw.cast()) }))
    }
}

// SAFETY: the queued `Task` keeps the cell alive, and there is only one to use the link.
unsafe impl Linked for Task {
    #[inline]
    unsafe fn link<'a>(raw: *mut ()) -> &'a AtomicPtr<()> {
        // SAFETY: `raw` is a live header during `'a`.
        unsafe { &Raw(NonNull::new_unchecked(raw.cast())).header().queue_next }
    }
}
