//! Tells a process that it is the child of a `fork`.
//!
//! A child inherits all of its parent's memory, but only the thread that called `fork`. Whatever
//! depends on the other threads is of no use there, and any lock may be held for good. skua deals
//! with that in three ways:
//!
//! | State | In the child |
//! |---|---|
//! | a static, which is a [`PerProcess`](super::PerProcess) | is made anew |
//! | a thread-local, which is a [`PerThread`](super::PerThread) | is empty |
//! | a value that the user holds, such as a pool or a task | noted the [`generation`] when it was made, and so knows that it is inherited |
//!
//! tokio's own thread-local is none of these, so its backend has [`ForkHandlers`] of its own.

#![allow(unsafe_code)]

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::per_thread;

static GENERATION: AtomicUsize = AtomicUsize::new(0);

/// Set from the start of a `fork` until the child has counted it, so that it counts once even if the
/// handlers run twice.
static UNCOUNTED: AtomicBool = AtomicBool::new(false);

/// How many `fork`s lie between this process and the one that first called [`watch_forks`].
#[inline]
pub(crate) fn generation() -> usize {
    // Relaxed: it changes only while the process has one thread.
    GENERATION.load(Relaxed)
}

/// Makes sure that every later `fork` is noticed.
#[inline]
pub(crate) fn watch_forks() {
    static HANDLERS: ForkHandlers = ForkHandlers::new(prepare, in_parent, in_child);

    // Relaxed, in both: they run on one thread, and in the child there is no other.
    extern "C" fn prepare() {
        UNCOUNTED.store(true, Relaxed);
    }

    extern "C" fn in_parent() {}

    extern "C" fn in_child() {
        if UNCOUNTED.swap(false, Relaxed) {
            GENERATION.fetch_add(1, Relaxed);
        }
        per_thread::clear();
    }

    HANDLERS.register();
}

type Handler = extern "C" fn();

/// Functions that run on the thread that calls `fork`: one before it, and one on each side after it.
pub(crate) struct ForkHandlers {
    handlers: [Handler; 3],
    is_registered: AtomicBool,
}

impl ForkHandlers {
    pub(crate) const fn new(prepare: Handler, in_parent: Handler, in_child: Handler) -> Self {
        Self {
            handlers: [prepare, in_parent, in_child],
            is_registered: AtomicBool::new(false),
        }
    }

    /// Has them run at every later `fork`. It takes no lock of its own, which a `fork` could leave
    /// locked. So threads that race may each register them, and the handlers must bear running twice.
    #[inline]
    pub(crate) fn register(&self) {
        // The load and the store pair with each other, so a thread that sees the flag comes after the
        // registration.
        if !self.is_registered.load(Acquire) && at_fork(self.handlers) {
            self.is_registered.store(true, Release);
        }
    }
}

#[cfg(all(unix, not(any(miri, skua_loom, target_os = "emscripten"))))]
fn at_fork([prepare, in_parent, in_child]: [Handler; 3]) -> bool {
    // SAFETY: this is the signature that POSIX gives it.
    unsafe extern "C" {
        safe fn pthread_atfork(
            prepare: Option<Handler>,
            parent: Option<Handler>,
            child: Option<Handler>,
        ) -> std::ffi::c_int;
    }

    pthread_atfork(Some(prepare), Some(in_parent), Some(in_child)) == 0
}

#[cfg(not(all(unix, not(any(miri, skua_loom, target_os = "emscripten")))))]
fn at_fork(_handlers: [Handler; 3]) -> bool {
    true
}
