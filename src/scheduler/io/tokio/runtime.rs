//! The runtime that a pool owns.
//!
//! By default it is a current-thread runtime, which any one thread at a time can drive by calling its
//! `block_on`. That polls a root future, runs a batch of tokio's tasks, polls for I/O, and starts
//! over. The root future here does nothing but say when to return.
//!
//! With `tokio_workers` it is a multi-thread runtime, which drives itself and is only ever closed.

use std::future::poll_fn;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use futures::task::AtomicWaker;
use tokio::runtime;

use super::closing::RuntimeEnd;
use super::context::Context;
use super::{budget, build, fork};
use crate::scheduler::io::{RuntimeSettings, ThreadEvent};

pub(crate) struct Runtime {
    /// `None` once closed. The thread that drives keeps it locked.
    inner: Mutex<Option<runtime::Runtime>>,
    root: AtomicWaker,
    closing: Arc<RuntimeEnd>,
}

impl Runtime {
    pub(crate) fn start(mut settings: RuntimeSettings) -> io::Result<Option<(Self, Context)>> {
        let closing = Arc::new(RuntimeEnd::default());
        let (on_thread, for_threads) = (settings.on_thread, Arc::clone(&closing));
        settings.on_thread = Arc::new(move |event| {
            if !matches!(event, ThreadEvent::Ending) {
                fork::watch_this_thread();
                for_threads.watch_from_this_thread();
            }
            on_thread(event);
        });
        let whole = match settings.workers {
            0 => build::current_thread(&settings, true),
            count => build::multi_thread(&settings, count),
        };
        let lacks_sockets =
            whole.is_err() && settings.workers == 0 && settings.sockets_are_optional;
        let runtime = match lacks_sockets {
            true => build::current_thread(&settings, false)?,
            false => whole?,
        };
        // A replacement runs in real time.
        #[cfg(feature = "test-util")]
        drop(settings.holds.take());
        let context = Context::new(
            runtime.handle().clone(),
            Some(settings),
            Arc::clone(&closing),
        );
        if lacks_sockets {
            context.set_out_of_order();
        }
        let runtime = Self {
            inner: Mutex::new(Some(runtime)),
            root: AtomicWaker::new(),
            closing,
        };
        Ok(Some((runtime, context)))
    }

    /// Runs a batch of tasks and polls for I/O, without blocking.
    pub(crate) fn poll(&self) {
        self.block_on(tokio::task::yield_now());
    }

    /// Drives until `is_over`, which is asked again after each `interrupt`.
    pub(crate) fn wait(&self, is_over: impl Fn() -> bool) {
        self.block_on(poll_fn(|cx| {
            self.root.register(cx.waker());
            if is_over() {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        }));
    }

    pub(crate) fn interrupt(&self) {
        self.root.wake();
    }

    /// Whether [`close`](Self::close) would drop a task, and need not wait for a thread that drives.
    pub(crate) fn has_tasks_to_drop(&self) -> bool {
        let has_tasks = |runtime: &runtime::Runtime| runtime.metrics().num_alive_tasks() > 0;
        let inner = self.inner.try_lock().or_else(|error| match error {
            std::sync::TryLockError::Poisoned(poisoned) => Ok(poisoned.into_inner()),
            busy => Err(busy),
        });
        inner.is_ok_and(|inner| inner.as_ref().is_some_and(has_tasks))
    }

    /// Drops tokio's tasks, and waits for its threads. The caller must be in no `block_on` of tokio's.
    pub(crate) fn close(&self) {
        let runtime = self.lock().take();
        if let Some(runtime) = runtime {
            self.closing.close(runtime);
        }
        drop(self.root.take());
    }

    #[cfg(feature = "test-util")]
    pub(super) fn handle(&self) -> Option<runtime::Handle> {
        self.lock().as_ref().map(|it| it.handle().clone())
    }

    pub(super) fn block_on(&self, root: impl Future<Output = ()>) {
        if let Some(runtime) = &*self.lock() {
            budget::left_to_tokio(|| runtime.block_on(root));
        }
    }

    fn lock(&self) -> MutexGuard<'_, Option<runtime::Runtime>> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
