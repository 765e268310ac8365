//! The worker that the calling thread is.

#![allow(unsafe_code)]

use std::ptr;

use super::local::Worker;
use crate::os::{Key, PerThread};

/// It stays set while the thread has entered some other pool.
const WORKER: PerThread<Worker<'static>> = PerThread::new(Key::Worker);

/// Lends the worker that this thread is, if any.
#[inline]
pub(crate) fn with_current<R>(f: impl FnOnce(Option<&Worker<'_>>) -> R) -> R {
    // SAFETY: the `set_current` that set it outlasts this call, and `f` cannot keep the reference.
    f(unsafe { WORKER.get().as_ref() })
}

/// Runs `f` with this thread known as `worker`.
pub(crate) fn set_current<R>(worker: &Worker<'_>, f: impl FnOnce() -> R) -> R {
    let _worker = WORKER.set(ptr::from_ref(worker).cast());
    f()
}
