//! The concurrency primitives that the crate is built on: std's, or loom's in a model.
//!
//! This is the only place that knows which, so the models check the code that ships.

use std::sync::PoisonError;
use std::time::Duration;

pub(crate) use backend::atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU64, AtomicUsize, Ordering, fence,
};
#[cfg(test)]
pub(crate) use backend::model;
pub(crate) use backend::{MODEL, MutexGuard, UnsafeCell, alloc, local, now, thread};

#[cfg(not(all(test, skua_loom)))]
mod backend {
    pub(crate) use std::sync::{Condvar, Mutex, MutexGuard, atomic};
    pub(crate) use std::{alloc, thread};

    /// Whether loom runs this build. Models use tiny queues and never spin.
    pub(crate) const MODEL: bool = false;

    /// Declares thread-locals that need no lazy start.
    macro_rules! local {
        ($($(#[$doc:meta])* static $name:ident: $kind:ty = $value:expr;)*) => {
            std::thread_local!($($(#[$doc])* static $name: $kind = const { $value };)*);
        };
    }
    pub(crate) use local;

    #[inline]
    pub(crate) fn now() -> std::time::Instant {
        std::time::Instant::now()
    }

    /// A cell whose every access loom can see.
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

    /// Without loom a model is a short stress test on real threads.
    #[cfg(test)]
    pub(crate) fn model(_preemptions: usize, check: impl Fn() + Send + Sync + 'static) {
        use std::sync::mpsc::{RecvTimeoutError, channel};

        let (running, ended) = channel::<()>();
        let runs = thread::spawn(move || {
            let _running = running;
            (0..50).for_each(|_| check());
        });
        let outcome = ended.recv_timeout(super::Duration::from_secs(120));
        assert_ne!(outcome, Err(RecvTimeoutError::Timeout), "the model hung");
        runs.join().expect("the model failed");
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

    /// Time stands still, since loom must be able to replay a run.
    pub(crate) fn now() -> Instant {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        *START
    }

    /// Runs `check` under every schedule with at most this many preemptions.
    pub(crate) fn model(preemptions: usize, check: impl Fn() + Send + Sync + 'static) {
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound.get_or_insert(preemptions);
        builder.max_branches = 20_000;
        builder.check(check);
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
