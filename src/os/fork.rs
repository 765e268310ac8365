//! Tells a process that it is the child of a `fork`.
//!
//! A child inherits all memory and only one thread. So whatever depends on threads notes
//! [`generation`] when it is made, and is of no use once that has changed.

use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};

static FORKS: AtomicUsize = AtomicUsize::new(0);

/// Null, or a `fn()`.
static FORGET: AtomicPtr<()> = AtomicPtr::new(std::ptr::null_mut());

/// How many `fork`s lie between this process and the one that first called [`watch_forks`].
#[inline]
pub(crate) fn generation() -> usize {
    // Relaxed: it changes only while the process has one thread.
    FORKS.load(Relaxed)
}

/// Makes sure that every later `fork` is counted. It takes no lock of its own, which a `fork` in
/// the middle of it could leave locked.
#[inline]
pub(crate) fn watch_forks() {
    #[cfg(all(unix, not(any(miri, skua_loom, target_os = "emscripten"))))]
    handlers::register();
}

#[cfg(all(unix, not(any(miri, skua_loom, target_os = "emscripten"))))]
mod handlers {
    use std::ffi::c_int;
    use std::mem::transmute;
    use std::sync::atomic::AtomicBool;
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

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
        // Acquire and release pair with each other: who sees the flag comes after the call.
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
            super::FORKS.fetch_add(1, Relaxed);
        }
        // SAFETY: it is null or a `fn()`. Acquire: pairs with the store in `after_fork`.
        let forget = unsafe { transmute::<*mut (), Option<fn()>>(super::FORGET.load(Acquire)) };
        forget.into_iter().for_each(|forget| forget());
    }
}

/// As [`watch_forks`], and has `forget` called in each child, on its one thread. It must neither
/// lock nor allocate. The crate has one such function.
pub(crate) fn after_fork(forget: fn()) {
    // Release: pairs with the load in `child`.
    FORGET.store(forget as *mut (), Release);
    watch_forks();
}
