//! A task as it sits in a queue.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::header::{Raw, SpawnSite, SpawnedAt};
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
    pub(crate) fn label(&self) -> Label {
        // SAFETY: a `Task` keeps its cell alive.
        unsafe { self.0.header() }.state.label()
    }

    #[inline]
    pub(crate) fn spawned_at(&self) -> SpawnedAt {
        // SAFETY: a `Task` keeps its cell alive.
        unsafe { self.0.header() }.spawned_at
    }

    #[inline]
    pub(crate) fn spawn_site(&self) -> SpawnSite {
        // SAFETY: a `Task` keeps its cell alive.
        unsafe { self.0.header() }.spawn_site()
    }

    /// Whether the task was claimed out of turn, so that dropping this runs no user code.
    pub(crate) fn is_claimed(&self) -> bool {
        // SAFETY: a `Task` keeps its cell alive.
        unsafe { self.0.header() }.state.is_claimed()
    }

    /// Whether the task is stale or aborted, so that its turn would only drop it.
    pub(crate) fn is_dead(&self) -> bool {
        // SAFETY: a `Task` keeps its cell alive.
        self.is_claimed() || unsafe { self.0.header() }.state.is_cancelled()
    }

    /// Whether [`set_rescued`](Self::set_rescued) has been called since the task became ready.
    #[inline]
    pub(crate) fn was_rescued(&self) -> bool {
        // SAFETY: a `Task` keeps its cell alive.
        unsafe { self.0.header() }.state.was_rescued()
    }

    /// Notes that the task has been moved to the back of another queue.
    pub(crate) fn set_rescued(&self) {
        // SAFETY: a `Task` keeps its cell alive.
        unsafe { self.0.header() }.state.set_rescued();
    }

    pub(super) fn cell(&self) -> Raw {
        self.0
    }

    /// The caller takes over the duty to clear `QUEUED`.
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
        unsafe { &Raw(NonNull::new_unchecked(raw.cast())).header().link }
    }
}
