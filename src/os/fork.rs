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

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

static GENERATION: AtomicUsize = AtomicUsize::new(0);

/// How many `fork`s lie between this process and the one that first called [`watch_forks`].
#[inline]
pub(crate) fn generation() -> usize {
    // Relaxed: it changes only while the process has one thread.
    GENERATION.load(Relaxed)
}

/// Makes sure that every later `fork` is noticed. It takes no lock of its own, which a `fork` in
/// the middle of it could leave locked.
#[inline]
pub(crate) fn watch_forks() {
    #[cfg(all(unix, not(any(miri, skua_loom, target_os = "emscripten"))))]
    handlers::register();
}

#[cfg(all(unix, not(any(miri, skua_loom, target_os = "emscripten"))))]
#[allow(unsafe_code)]
mod handlers {
    use std::ffi::c_int;
    use std::sync::atomic::AtomicBool;
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

    use crate::os::per_thread;

    type Handler = Option<extern "C" fn()>;

    // SAFETY: this is the signature that POSIX gives it.
    unsafe extern "C" {
        safe fn pthread_atfork(prepare: Handler, parent: Handler, child: Handler) -> c_int;
    }

    static REGISTERED: AtomicBool = AtomicBool::new(false);

    /// Threads that race may each register the handlers. With this a `fork` still counts once.
    static UNCOUNTED: AtomicBool = AtomicBool::new(false);

    #[inline]
    pub(super) fn register() {
        // The load and the store pair with each other, so a thread that sees the flag comes after
        // the registration.
        if !REGISTERED.load(Acquire) && pthread_atfork(Some(prepare), None, Some(child)) == 0 {
            REGISTERED.store(true, Release);
        }
    }

    // Relaxed, in both: they run on one thread, and in the child there is no other.
    extern "C" fn prepare() {
        UNCOUNTED.store(true, Relaxed);
    }

    extern "C" fn child() {
        if UNCOUNTED.swap(false, Relaxed) {
            super::GENERATION.fetch_add(1, Relaxed);
        }
        per_thread::clear();
    }
}
