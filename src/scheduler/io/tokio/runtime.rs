//! A private current-thread runtime, which any one thread at a time can drive.
//!
//! Its `block_on` polls the root future, runs a batch of tokio's tasks, polls for I/O, and starts
//! over. The root future here does nothing but say when to return.

use std::future::poll_fn;
use std::io;
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::task::Poll;

use futures::task::AtomicWaker;
use tokio::runtime::{self, Builder, Handle};

use super::budget;

/// How many of tokio's tasks run before the root future can end a wait. A skua task that one of
/// them wakes waits for the rest, and a poll for I/O costs about as much as a few of them.
const BATCH: u32 = 32;

pub(crate) struct Runtime {
    /// `None` once closed. Only the thread that has the driver locks it, and then the one that
    /// closes it.
    inner: Mutex<Option<runtime::Runtime>>,
    root: AtomicWaker,
}

impl Runtime {
    /// `on_block` runs on the driving thread, with true before it blocks and false after.
    /// `on_thread` runs on each of tokio's blocking threads, with true first and false last.
    pub(crate) fn start(
        name: &str,
        on_block: fn(bool),
        on_thread: impl Fn(bool) + Send + Sync + 'static,
    ) -> io::Result<Option<(Self, Context)>> {
        let on_start = Arc::new(on_thread);
        let on_stop = Arc::clone(&on_start);
        let runtime = Builder::new_current_thread()
            .enable_all()
            .event_interval(BATCH)
            .thread_name(format!("{name}-tokio"))
            .on_thread_park(move || on_block(true))
            .on_thread_unpark(move || on_block(false))
            .on_thread_start(move || on_start(true))
            .on_thread_stop(move || on_stop(false))
            .build()
            .map_err(|error| {
                io::Error::new(error.kind(), format!("tokio's I/O driver: {error}"))
            })?;
        let context = Context::new(runtime.handle().clone());
        let runtime = Self {
            inner: Mutex::new(Some(runtime)),
            root: AtomicWaker::new(),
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

    /// Drops tokio's tasks, and waits for its blocking calls. The thread must be in no `block_on`
    /// of tokio's.
    pub(crate) fn close(&self) {
        let runtime = self
            .inner
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        drop(runtime);
        drop(self.root.take());
    }

    fn block_on(&self, root: impl Future<Output = ()>) {
        if let Some(runtime) = &*self.inner.lock().unwrap_or_else(PoisonError::into_inner) {
            budget::left_to_tokio(|| runtime.block_on(root));
        }
    }
}

/// The runtime that tokio's sockets, timers and spawns are to use.
pub(crate) struct Context(RwLock<Option<Handle>>);

impl Context {
    fn new(handle: Handle) -> Self {
        Self(RwLock::new(Some(handle)))
    }

    pub(crate) fn of_this_thread() -> Option<Self> {
        Handle::try_current().ok().map(Self::new)
    }

    /// Runs `f` in this context, unless the thread is in one already, or is ending.
    pub(crate) fn enter<R>(&self, f: impl FnOnce() -> R) -> R {
        let is_needed = Handle::try_current().is_err_and(|error| error.is_missing_context());
        let handle = || {
            self.0
                .read()
                .unwrap_or_else(PoisonError::into_inner)
                .clone()
        };
        let handle = is_needed.then(handle).flatten();
        let _entered = handle.as_ref().map(Handle::enter);
        f()
    }

    /// Lets go of the runtime's descriptors, which a handle to the pool would otherwise keep.
    pub(crate) fn close(&self) {
        let handle = self
            .0
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        drop(handle);
    }
}
