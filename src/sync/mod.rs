//! The atomics, locks, cells and clock that the crate is built on: std's, or loom's in a model.
//!
//! A *model* is a test that loom runs under many thread schedules. Loom sees only what goes through
//! its own types, so the rest of the crate imports them from here. This is the only module that
//! knows which are in use, and so the models check the very code that ships.

use std::sync::PoisonError;
use std::time::Duration;

pub(crate) use backend::atomic::{AtomicBool, AtomicU8, AtomicU64, AtomicUsize, Ordering, fence};
pub(crate) use backend::{AtomicPtr, MODEL, MutexGuard, UnsafeCell, alloc, local, now, thread};

#[cfg(test)]
#[cfg_attr(skua_loom, path = "exhaustive.rs")]
#[cfg_attr(not(skua_loom), path = "stress.rs")]
mod checker;
#[cfg(test)]
pub(crate) mod staging;

#[cfg(test)]
pub(crate) use checker::model;

#[cfg(not(all(test, skua_loom)))]
mod backend {
    pub(crate) use std::sync::atomic::{self, AtomicPtr};
    pub(crate) use std::sync::{Condvar, Mutex, MutexGuard};
    pub(crate) use std::{alloc, thread};

    /// Whether loom runs this build. Models use tiny queues and never spin.
    pub(crate) const MODEL: bool = false;

    /// Declares thread-locals with constant initialisers, which loom's macro has no syntax for.
    macro_rules! local {
        ($($(#[$doc:meta])* static $name:ident: $kind:ty = $value:expr;)*) => {
            std::thread_local!($($(#[$doc])* static $name: $kind = const { $value };)*);
        };
    }
    pub(crate) use local;

    #[inline]
    pub(crate) fn now() -> std::time::Instant {
        #[cfg(test)]
        if let Some(time) = super::staging::Clock::read() {
            return time;
        }
        std::time::Instant::now()
    }

    /// std's `UnsafeCell` with loom's interface, in which each access is a closure.
    #[repr(transparent)]
    pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

    impl<T> UnsafeCell<T> {
        #[inline]
        pub(crate) fn new(value: T) -> Self {
            Self(std::cell::UnsafeCell::new(value))
        }

        #[inline]
        pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
            read(self.0.get())
        }

        #[inline]
        pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
            write(self.0.get())
        }
    }
}

#[cfg(all(test, skua_loom))]
mod backend {
    use std::sync::LazyLock;
    use std::time::Instant;

    pub(crate) use loom::cell::UnsafeCell;
    pub(crate) use loom::sync::{Condvar, Mutex, MutexGuard, atomic};
    pub(crate) use loom::{alloc, thread, thread_local as local};

    pub(crate) const MODEL: bool = true;

    /// Time stands still unless a model moves it, since loom must be able to replay a run.
    pub(crate) fn now() -> Instant {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        super::staging::Clock::read().unwrap_or(*START)
    }

    /// Counts its drop as a write, so that loom reports a queue's buffer or a task's cell that is
    /// freed while another thread may still read it.
    pub(crate) struct AtomicPtr<T>(atomic::AtomicPtr<T>);

    impl<T> AtomicPtr<T> {
        pub(crate) fn new(pointer: *mut T) -> Self {
            Self(atomic::AtomicPtr::new(pointer))
        }
    }

    impl<T> std::ops::Deref for AtomicPtr<T> {
        type Target = atomic::AtomicPtr<T>;

        fn deref(&self) -> &Self::Target {
            &self.0
        }
    }

    impl<T> Drop for AtomicPtr<T> {
        fn drop(&mut self) {
            self.0.with_mut(|_| ());
        }
    }
}

/// A mutex without poisoning: no user code runs under any of the crate's locks.
#[derive(Default)]
pub(crate) struct Mutex<T>(backend::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(backend::Mutex::new(value))
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The condition variable that goes with [`Mutex`].
#[derive(Default)]
pub(crate) struct Condvar(backend::Condvar);

impl Condvar {
    /// Waits for a notification, or until `limit` has passed. May return early.
    pub(crate) fn wait<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        limit: Option<Duration>,
    ) -> MutexGuard<'a, T> {
        match limit {
            None => self.0.wait(guard).unwrap_or_else(PoisonError::into_inner),
            Some(limit) => {
                let outcome = self.0.wait_timeout(guard, limit);
                outcome.unwrap_or_else(PoisonError::into_inner).0
            }
        }
    }

    pub(crate) fn notify_one(&self) {
        self.0.notify_one();
    }

    pub(crate) fn notify_all(&self) {
        self.0.notify_all();
    }
}
