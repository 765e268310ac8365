//! Scoped jobs that cannot go on their spawner's deque.
//!
//! A `join` expects to find its own half at the end of the deque, so a scoped job must not be pushed
//! from inside one. A future or a foreign thread may have no deque at all. Such jobs wait in their
//! scope's *inbox* instead. The spawn that finds the inbox empty posts a *ticket* to the pool, and
//! the thread that takes the ticket moves all the jobs to its own deque.

#![allow(unsafe_code)]

use std::ptr::{self, NonNull};

use crate::queue::{Linked, Pointer, Stack};
use crate::scheduler::{Subtask, SubtaskHeader};
use crate::sync::AtomicPtr;

/// The start of every scoped job.
#[repr(C)]
pub(super) struct JobHeader {
    subtask: SubtaskHeader,
    link: AtomicPtr<()>,
}

impl JobHeader {
    #[inline]
    pub(super) fn new(subtask: SubtaskHeader) -> Self {
        let link = AtomicPtr::new(ptr::null_mut());
        Self { subtask, link }
    }
}

/// A subtask that starts with a [`JobHeader`].
struct InboxJob(Subtask);

// SAFETY: as for `Subtask`.
unsafe impl Pointer for InboxJob {
    fn into_raw(self) -> *mut () {
        self.0.into_raw()
    }

    unsafe fn from_raw(raw: *mut ()) -> Self {
        // SAFETY: `raw` came from `into_raw`.
        Self(unsafe { Subtask::from_raw(raw) })
    }
}

// SAFETY: the job is alive until its subtask runs, and only the inbox uses its link.
unsafe impl Linked for InboxJob {
    unsafe fn link<'a>(raw: *mut ()) -> &'a AtomicPtr<()> {
        // SAFETY: `raw` is a live `JobHeader` during `'a`.
        unsafe {
            &NonNull::new_unchecked(raw)
                .cast::<JobHeader>()
                .as_ref()
                .link
        }
    }
}

#[derive(Default)]
pub(super) struct Inbox(Stack<InboxJob>);

impl Inbox {
    /// Adds a job, and returns whether the caller must post a ticket.
    ///
    /// # Safety
    /// `job` starts with a [`JobHeader`].
    #[inline]
    pub(super) unsafe fn push(&self, job: Subtask) -> bool {
        let pushed = self.0.push(InboxJob(job));
        pushed.unwrap_or_else(|_| unreachable!("an inbox is never closed"))
    }

    /// Takes all the jobs. It is for the thread that has taken the ticket.
    pub(super) fn take(&self) -> impl Iterator<Item = Subtask> {
        self.0.take().map(|entry| entry.0)
    }
}
