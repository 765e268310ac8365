//! A half of a `join` or a scoped job, as it sits in a deque. rayon calls this a `JobRef`.

#![allow(unsafe_code)]

use std::ptr::NonNull;

use crate::queue::Pointer;

/// Names one `join` or `scope` while it lasts, by an address in its frame. A call does not return
/// before all of its subtasks have ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Call(pub(crate) NonNull<()>);

/// The first field of every subtask.
pub(crate) struct SubtaskHeader {
    /// Runs the subtask that starts with this header, with its pool current. Never unwinds.
    pub(crate) run: unsafe fn(Subtask),
    /// The scope of a scoped job. A half is its own call.
    pub(crate) scope: Option<Call>,
}

/// The right to run a subtask once. Its holder must do so, since its call waits until then.
#[must_use]
pub(crate) struct Subtask(NonNull<SubtaskHeader>);

// SAFETY: `new` demands it.
unsafe impl Send for Subtask {}

impl Subtask {
    /// # Safety
    /// The header stays valid until the subtask has run or its owner has taken it back, and its
    /// `run` may be called once with this subtask, on any thread of the subtask's pool.
    #[inline]
    pub(crate) unsafe fn new(header: NonNull<SubtaskHeader>) -> Self {
        Self(header)
    }

    #[inline]
    pub(crate) fn into_header(self) -> NonNull<SubtaskHeader> {
        self.0
    }

    /// The call that waits for this subtask.
    #[inline]
    pub(crate) fn call(&self) -> Call {
        self.scope().unwrap_or(Call(self.0.cast()))
    }

    #[inline]
    pub(crate) fn is_half(&self) -> bool {
        self.scope().is_none()
    }

    #[inline]
    fn scope(&self) -> Option<Call> {
        // SAFETY: the subtask has not run yet.
        unsafe { self.0.as_ref() }.scope
    }

    #[inline]
    pub(crate) fn run(self) {
        // SAFETY: the subtask has not run yet, and this uses it up.
        unsafe {
            let run = self.0.as_ref().run;
            run(self);
        }
    }
}

// SAFETY: a header is word-aligned, and its address is not null.
unsafe impl Pointer for Subtask {
    #[inline]
    fn into_raw(self) -> *mut () {
        self.0.as_ptr().cast()
    }

    #[inline]
    unsafe fn from_raw(raw: *mut ()) -> Self {
        // SAFETY: `raw` came from `into_raw`.
        Self(unsafe { NonNull::new_unchecked(raw.cast()) })
    }
}
