//! A reference to a pool, through which work gets in.

use std::fmt;
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use futures::task::{FutureObj, Spawn, SpawnError};

use super::large::box_if_large;
use super::{blocked, tasks};
use crate::forkjoin;
use crate::scheduler::{Blocked, Metrics, Scheduler, Wants, current, global, leave_tokio_worker};
use crate::task::{JoinHandle, Priority};

/// A cheap, cloneable reference to a pool. It does not keep the pool running.
///
/// A handle outlives its [`Pool`](crate::Pool) safely. A spawn then drops its argument on the spot
/// and resolves as cancelled, and subtasks run on the caller. The same holds in the child of a
/// `fork` of the process, where the tasks that were unfinished resolve as cancelled too.
///
/// ```
/// let pool = skua::Pool::new()?;
/// let handle = pool.handle().clone();
/// assert_eq!(handle.spawn(async { 1 }).wait().unwrap(), 1);
///
/// drop(pool);
/// assert!(handle.spawn(async { 1 }).wait().unwrap_err().is_cancelled());
/// # std::io::Result::Ok(())
/// ```
#[derive(Clone)]
pub struct Handle {
    pool: Arc<Scheduler>,
    pub(super) priority: Priority,
}

impl UnwindSafe for Handle {}
impl RefUnwindSafe for Handle {}

impl Handle {
    pub(super) fn new(pool: Arc<Scheduler>) -> Self {
        Self {
            pool,
            priority: Priority::Normal,
        }
    }

    /// Its pool, unless a `fork` has left that without threads.
    #[inline]
    pub(super) fn pool(&self) -> &Arc<Scheduler> {
        if self.pool.is_inherited() {
            global::inherited()
        } else {
            &self.pool
        }
    }

    /// A handle to the [current pool](crate#the-current-pool), which spawns at Normal priority.
    ///
    /// # Panics
    /// If it needs the global pool, and that cannot start.
    ///
    /// ```
    /// let pool = skua::Pool::builder().workers(3).build()?;
    /// let task = pool.spawn_job(|| skua::Handle::current().metrics().workers);
    /// assert_eq!(task.wait().unwrap(), 3);
    /// # std::io::Result::Ok(())
    /// ```
    pub fn current() -> Handle {
        Self::new(global::with_pool(Arc::clone))
    }

    /// As [`block_on`](crate::block_on), with this pool current.
    ///
    /// ```
    /// let pool = skua::Pool::new()?;
    /// pool.handle().block_on(async { skua::spawn(async {}).await }).unwrap();
    /// assert_eq!(pool.metrics().spawned, 1);
    /// # std::io::Result::Ok(())
    /// ```
    pub fn block_on<F: Future>(&self, future: F) -> F::Output {
        box_if_large!(future: F => blocked::block_on(Some(self.pool()), future))
    }

    /// As [`spawn`](crate::spawn), on this pool and at this handle's priority.
    ///
    /// ```
    /// let handle = skua::Handle::current();
    /// assert_eq!(handle.spawn(async { 7 }).wait().unwrap(), 7);
    /// ```
    #[inline]
    #[track_caller]
    pub fn spawn<F>(&self, future: F) -> JoinHandle<F::Output>
    where
        F: Future + Send + 'static,
        F::Output: Send + 'static,
    {
        let spawned_at = Some(Location::caller());
        box_if_large!(future: F => tasks::future(self.priority, spawned_at, future).start(self.pool()))
    }

    /// As [`spawn_job`](crate::spawn_job), on this pool and at this handle's priority.
    ///
    /// ```
    /// let job: Box<dyn FnOnce() -> u8 + Send> = Box::new(|| 7);
    /// assert_eq!(skua::Handle::current().spawn_job(job).wait().unwrap(), 7);
    /// ```
    #[inline]
    #[track_caller]
    pub fn spawn_job<F, T>(&self, job: F) -> JoinHandle<T>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        tasks::job(self.pool(), self.priority, Location::caller(), job).start(self.pool())
    }

    /// As [`spawn_blocking`](crate::spawn_blocking), on this pool. Such calls take no worker, so
    /// they have no priority.
    ///
    /// ```
    /// let directory = skua::Handle::current().spawn_blocking(std::env::current_dir);
    /// assert!(directory.wait().unwrap().is_ok());
    /// ```
    #[track_caller]
    pub fn spawn_blocking<F, T>(&self, call: F) -> JoinHandle<T>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        tasks::blocking(Location::caller(), call).start(self.pool())
    }

    /// Runs `f` on the calling thread, with this pool current. To run it on the pool's own threads
    /// instead, use [`run`](Self::run).
    ///
    /// ```
    /// let pool = skua::Pool::builder().workers(2).build()?;
    /// assert_eq!(pool.handle().install(|| skua::join(|| 1, || 2)), (1, 2));
    /// # std::io::Result::Ok(())
    /// ```
    pub fn install<T>(&self, f: impl FnOnce() -> T) -> T {
        self.pool().with_io(|| current::enter(self.pool(), f))
    }

    /// Runs `f` on a worker of this pool, and waits for it. It may borrow, as in
    /// [`install`](Self::install).
    ///
    /// The halves, loop items and scoped jobs that are nested in `f` also run only on the workers:
    /// never on the caller, nor on a stand-in. So:
    ///
    /// - However many threads call this, no more than [`workers`](Self::workers) compute at once.
    /// - They all have the pool's [`stack_size`](crate::Builder::stack_size).
    /// - `f` is in no async context of the caller's, and does not see its thread-locals.
    ///
    /// On a worker of this pool it is a plain call, and so it is once the pool is gone.
    /// [`is_aborted`](crate::is_aborted) answers for the caller's task.
    ///
    /// It needs a worker that is free, or that waits in a `join`, `scope` or loop which this call is
    /// nested in. So it deadlocks if every worker is blocked on the calling task, in
    /// [`block_on`](crate::block_on), [`wait`](JoinHandle::wait) or a scope that the task is a future
    /// of. A worker of another pool that waits here runs the calls that come back to its own pool.
    ///
    /// # Panics
    /// If `f` panics.
    ///
    /// ```
    /// let pool = skua::Pool::builder().workers(1).build()?;
    /// let numbers = [1, 2, 3];
    /// let threads = pool.run(|| skua::par::map(&numbers, |_| std::thread::current().id()));
    /// assert_eq!(threads, [threads[0]; 3]);
    /// assert_ne!(threads[0], std::thread::current().id());
    /// # std::io::Result::Ok(())
    /// ```
    pub fn run<T: Send>(&self, f: impl FnOnce() -> T + Send) -> T {
        forkjoin::on_worker(self.pool(), Wants::CallsBack, f)
    }

    /// How many workers the pool has. See [`Builder::workers`](crate::Builder::workers).
    ///
    /// ```
    /// let pool = skua::Pool::builder().workers(3).build()?;
    /// assert_eq!(pool.handle().workers(), 3);
    /// # std::io::Result::Ok(())
    /// ```
    pub fn workers(&self) -> usize {
        self.pool.workers()
    }

    /// A handle to the same pool, which spawns at `priority`.
    ///
    /// Only what is spawned through the result has that priority. What such a task spawns through
    /// the free functions is Normal. See [`Priority`] for an example.
    #[must_use = "this returns a new handle, and leaves the original as it is"]
    pub fn with_priority(&self, priority: Priority) -> Handle {
        Self {
            pool: Arc::clone(self.pool()),
            priority,
        }
    }

    /// Blocks until no spawned future or closure is unfinished. It counts all three kinds of
    /// spawn, and no subtasks. Call it before dropping a pool to let its work finish.
    ///
    /// # Panics
    /// On a thread of this pool or with this pool current, where it could be waiting for itself.
    ///
    /// ```
    /// let pool = skua::Pool::new()?;
    /// pool.spawn(async { drop(skua::spawn_job(|| ())) });
    /// pool.handle().wait_idle();
    /// assert_eq!(pool.metrics().alive, 0);
    /// # std::io::Result::Ok(())
    /// ```
    #[track_caller]
    pub fn wait_idle(&self) {
        assert!(
            !self.is_here(),
            "`wait_idle` was called with its pool current, so it could wait for itself; \
             call it from outside the pool, or await the tasks' handles instead"
        );
        if !self.pool().is_idle() {
            let _away = Blocked::begin();
            leave_tokio_worker(|_| self.pool().wait_idle());
        }
    }

    /// Reads the pool's counters. Keeping them costs the pool's threads no shared write.
    ///
    /// ```
    /// let pool = skua::Pool::builder().workers(2).build()?;
    /// pool.spawn_job(|| ()).wait().unwrap();
    /// let metrics = pool.handle().metrics();
    /// assert_eq!((metrics.workers, metrics.spawned), (2, 1));
    /// # std::io::Result::Ok(())
    /// ```
    pub fn metrics(&self) -> Metrics {
        Metrics::of(self.pool())
    }

    /// Whether the pool's work may be waiting for the calling thread.
    pub(super) fn is_here(&self) -> bool {
        self.pool().owns_current_thread() || current::is_inside(self.pool())
    }
}

/// Spawns detached futures, and fails once the pool has begun to shut down.
///
/// ```
/// use futures::task::SpawnExt;
///
/// let output = skua::Handle::current().spawn_with_handle(async { 7 }).unwrap();
/// assert_eq!(skua::block_on(output), 7);
/// ```
impl Spawn for Handle {
    fn spawn_obj(&self, future: FutureObj<'static, ()>) -> Result<(), SpawnError> {
        self.status()?;
        drop(tasks::future(self.priority, None, future).start(self.pool()));
        Ok(())
    }

    fn status(&self) -> Result<(), SpawnError> {
        if self.pool().is_closing() {
            Err(SpawnError::shutdown())
        } else {
            Ok(())
        }
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Handle")
            .field("workers", &self.pool().workers())
            .field("priority", &self.priority)
            .finish_non_exhaustive()
    }
}
