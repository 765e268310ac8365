//! The owner of a pool's threads.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::handle::Handle;
use super::large::box_if_large;
use crate::os;
use crate::scheduler::{Blocked, Metrics, Scheduler, Settings, leave_tokio_worker, start};
use crate::sync::now;
use crate::task::{JoinHandle, Priority};

/// A pool of threads that run futures and closures. Most programs need only the global one.
///
/// # Shutdown
/// Dropping a pool cancels every future and every spawned closure that has not started. It then
/// waits for the closures that are running, and joins its threads. Subtasks are never cancelled:
/// the thread that waits for them runs them. To let all work finish, call
/// [`wait_idle`](Self::wait_idle) first.
///
/// On a thread of the pool, or with the pool current, dropping starts the shutdown and returns.
///
/// On Windows no thread can end while a thread-local's destructor or `DllMain` is running. A drop in
/// one of those waits up to a second for the pool's tasks, and leaves its threads to end afterwards.
///
/// ```
/// let pool = skua::Pool::new()?;
/// let endless = pool.spawn(std::future::pending::<()>());
/// assert_eq!(pool.block_on(pool.spawn_job(|| 6 * 7)).unwrap(), 42);
///
/// drop(pool);
/// assert!(endless.wait().unwrap_err().is_cancelled());
/// # std::io::Result::Ok(())
/// ```
#[derive(Debug)]
pub struct Pool {
    handle: Handle,
}

impl Pool {
    /// Starts a pool with the default settings. See [`Pool`] for an example.
    ///
    /// # Errors
    /// As [`Builder::build`](crate::Builder::build).
    pub fn new() -> io::Result<Pool> {
        Self::start(Settings::default())
    }

    pub(super) fn start(settings: Settings) -> io::Result<Pool> {
        start(settings).map(Self::owning)
    }

    pub(super) fn owning(pool: Arc<Scheduler>) -> Pool {
        let handle = Handle::new(pool);
        Self { handle }
    }

    /// The pool's handle, to clone and pass around. See [`Handle`] for an example.
    pub fn handle(&self) -> &Handle {
        &self.handle
    }

    /// See [`Handle::block_on`].
    pub fn block_on<F: Future>(&self, future: F) -> F::Output {
        box_if_large!(future: F => self.handle.block_on(future))
    }

    /// See [`Handle::spawn`].
    #[inline]
    #[track_caller]
    pub fn spawn<F>(&self, future: F) -> JoinHandle<F::Output>
    where
        F: Future + Send + 'static,
        F::Output: Send + 'static,
    {
        box_if_large!(future: F => self.handle.spawn(future))
    }

    /// See [`Handle::spawn_job`].
    #[inline]
    #[track_caller]
    pub fn spawn_job<F, T>(&self, job: F) -> JoinHandle<T>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        self.handle.spawn_job(job)
    }

    /// See [`Handle::spawn_blocking`].
    #[track_caller]
    pub fn spawn_blocking<F, T>(&self, call: F) -> JoinHandle<T>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        self.handle.spawn_blocking(call)
    }

    /// See [`Handle::install`].
    pub fn install<T>(&self, f: impl FnOnce() -> T) -> T {
        self.handle.install(f)
    }

    /// See [`Handle::run`].
    pub fn run<T: Send>(&self, f: impl FnOnce() -> T + Send) -> T {
        self.handle.run(f)
    }

    /// See [`Handle::workers`].
    pub fn workers(&self) -> usize {
        self.handle.workers()
    }

    /// See [`Handle::with_priority`].
    #[must_use = "this returns a new handle, and leaves the pool as it is"]
    pub fn with_priority(&self, priority: Priority) -> Handle {
        self.handle.with_priority(priority)
    }

    /// See [`Handle::wait_idle`].
    #[track_caller]
    pub fn wait_idle(&self) {
        self.handle.wait_idle();
    }

    /// See [`Handle::metrics`].
    pub fn metrics(&self) -> Metrics {
        self.handle.metrics()
    }

    /// Shuts the pool down as dropping it does, but waits no longer than `limit`.
    ///
    /// Returns false if a thread was still busy then. That thread is left to end by itself. On a
    /// thread of the pool, or with the pool current, this returns false at once.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// assert!(skua::Pool::new()?.shutdown_timeout(Duration::from_secs(60)));
    /// # std::io::Result::Ok(())
    /// ```
    pub fn shutdown_timeout(self, limit: Duration) -> bool {
        self.shut_down(now().checked_add(limit))
    }

    /// Only the first call does anything.
    fn shut_down(&self, deadline: Option<Instant>) -> bool {
        let pool = self.handle.pool();
        if pool.is_closing() {
            return false;
        }
        pool.close();
        if self.handle.is_here() {
            return false;
        }
        if os::holds_loader_lock() {
            wait_briefly_for_tasks(pool, deadline);
            return false;
        }
        let _away = Blocked::begin();
        leave_tokio_worker(|_| pool.join_threads(deadline))
    }
}

/// For a caller that keeps every other thread from starting or ending. Tasks can usually still be
/// cancelled, but a closure may need a new thread, and as a process exits the threads are gone.
fn wait_briefly_for_tasks(pool: &Scheduler, deadline: Option<Instant>) {
    let soon = now() + Duration::from_secs(1);
    let deadline = deadline.map_or(soon, |deadline| deadline.min(soon));
    while !pool.is_idle() && now() < deadline {
        std::thread::sleep(Duration::from_millis(1));
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shut_down(None);
    }
}
