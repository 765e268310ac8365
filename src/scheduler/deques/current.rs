//! The deque that the calling thread pushes its subtasks to.

#![allow(unsafe_code)]

use std::ptr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::local::LocalDeque;
use crate::os::{HAS_THREADS, Key, PerThread};

/// This thread's deque in the current pool, if it has one.
const DEQUE: PerThread<LocalDeque<'static>> = PerThread::new(Key::Deque);

/// That deque's flag. It has a slot of its own because every `join` reads it.
const KEEP_HALVES: PerThread<AtomicBool> = PerThread::new(Key::KeepHalves);

/// Whether a `join` should call both halves in place.
#[inline]
pub(crate) fn keeps_halves() -> bool {
    // SAFETY: it points to a static, or to the flag of a deque that `set_current` has borrowed.
    // Relaxed: see `RemoteDeque::keep_halves`.
    !HAS_THREADS || unsafe { &*KEEP_HALVES.flag() }.load(Relaxed)
}

/// Lends this thread's deque in the current pool, if it has one.
#[inline]
pub(crate) fn with_current<R>(f: impl FnOnce(Option<&LocalDeque<'_>>) -> R) -> R {
    // SAFETY: the `set_current` that set it outlasts this call, and `f` cannot keep the reference.
    f(unsafe { DEQUE.get().as_ref() })
}

/// Runs `f` with `deque` as this thread's.
#[inline]
pub(crate) fn set_current<R>(deque: Option<&LocalDeque<'_>>, f: impl FnOnce() -> R) -> R {
    let flag = deque.map_or(ptr::null(), |deque| deque.keep_halves());
    let _flag = KEEP_HALVES.set(flag);
    let _deque = DEQUE.set(deque.map_or(ptr::null(), ptr::from_ref).cast());
    f()
}
