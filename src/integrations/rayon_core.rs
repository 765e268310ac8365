//! All that the package `rayon-core` needs of skua. It is no part of the public interface, and the
//! two packages change together.
//!
//! rayon's work is *confined*: it runs only on a pool's workers, each of which has a fixed index.

#![allow(unsafe_code)]

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, io};

pub use crate::forkjoin::rayon::{RawScope, join_both};
use crate::forkjoin::{detached, on_worker};
use crate::os::{self, PerProcess};
use crate::scheduler::confined::{self, Reach, WorkerId};
use crate::scheduler::{self, STACK_SIZES, Scheduler, Settings, WORKERS, Wants, current, global};

/// Whether the system has threads. If not, all work runs on its caller, as the worker of index 0.
pub const HAS_THREADS: bool = os::HAS_THREADS;

/// The most workers that a pool can have.
pub const MAX_WORKERS: usize = *WORKERS.end();

/// Whether the calling thread is in confined work, so that [`join_both`] and [`RawScope::run`] may
/// be called on the spot.
#[inline]
pub fn is_confined() -> bool {
    !HAS_THREADS || current::with_deque(|deque| deque.is_some_and(|it| it.is_confined()))
}

/// In confined work, the calling worker's index and the number of workers.
#[inline]
pub fn index_and_workers() -> Option<(usize, usize)> {
    if !HAS_THREADS {
        return Some((0, 1));
    }
    current::with_deque(|deque| {
        let deque = deque.filter(|it| it.is_confined())?;
        Some((deque.worker()?, deque.pool().workers()))
    })
}

/// Whether the calling thread has subtasks on offer.
pub fn has_subtasks() -> bool {
    current::with_deque(|deque| deque.is_some_and(|it| it.has_subtasks()))
}

/// Whether some worker may be waiting for the calling thread.
pub fn may_hold_up_a_worker() -> bool {
    current::with_deque(|deque| deque.is_some()) || confined::this_worker().is_some()
}

/// The size of a stack that skua would give a worker.
pub fn default_stack_size() -> usize {
    Settings::default().threads.stack_size
}

/// Runs `f` under a lock for the whole process. The child of a `fork` finds that lock free.
pub fn one_at_a_time<R>(f: impl FnOnce() -> R) -> R {
    static LOCK: PerProcess<Mutex<()>> = PerProcess::new(Mutex::default);
    let _locked = LOCK.get().lock().unwrap_or_else(PoisonError::into_inner);
    f()
}

/// A pool. This neither keeps it running nor stops it.
#[derive(Clone)]
pub struct RawPool(Arc<Scheduler>);

/// The settings for a pool whose workers run on the caller's threads, by [`RawPool::work`].
fn borrowing(mut settings: Settings, workers: Option<usize>, stack_size: usize) -> Settings {
    settings.borrows_workers = true;
    settings.workers = workers.or(settings.workers);
    settings.threads.stack_size = stack_size.max(*STACK_SIZES.start());
    settings
}

impl RawPool {
    /// Starts a pool, but none of its workers. They will have stacks of `stack_size`.
    pub fn without_workers(workers: usize, stack_size: usize) -> io::Result<Self> {
        let mut settings = borrowing(Settings::default(), Some(workers), stack_size);
        settings.tokio.is_on = false;
        scheduler::start(settings).map(Self)
    }

    /// Starts the global pool likewise, unless it is running. Returns it, and whether it is new.
    pub fn global_without_workers(
        workers: Option<usize>,
        stack_size: usize,
    ) -> io::Result<(Self, bool)> {
        let (pool, is_new) = global::start_adjusted(|it| borrowing(it, workers, stack_size))?;
        Ok((Self(Arc::clone(pool)), is_new))
    }

    /// The global pool. If this has to start it, it gets so many `workers`.
    pub fn global(workers: Option<usize>) -> io::Result<Self> {
        let (pool, _) = global::start_adjusted(|mut settings| {
            settings.workers = workers.or(settings.workers);
            settings
        })?;
        Ok(Self(Arc::clone(pool)))
    }

    /// The innermost pool that the calling thread has entered, or else the one that has adopted it.
    pub fn entered() -> Option<Self> {
        if !HAS_THREADS {
            return Some(Self(global::with_deque(|it| Arc::clone(it.pool()))));
        }
        let entered = current::with_pool(|pool| pool.cloned());
        (entered.or_else(|| Some(confined::this_worker()?.pool))).map(Self)
    }

    /// The pool of a scope.
    ///
    /// # Safety
    /// The scope is live.
    pub unsafe fn of(scope: RawScope) -> Self {
        // SAFETY: passed on from the caller.
        Self(Arc::clone(unsafe { scope.pool() }))
    }

    /// The scheduler, unless a `fork` has left that without threads.
    fn scheduler(&self) -> &Arc<Scheduler> {
        match self.0.is_inherited() {
            true => global::inherited(),
            false => &self.0,
        }
    }

    /// Whether it is skua's global pool.
    pub fn is_global(&self) -> bool {
        global::is_global(&self.0)
    }

    /// How many workers it has.
    pub fn workers(&self) -> usize {
        self.0.workers()
    }

    /// The calling thread's index, if it is one of those.
    pub fn index(&self) -> Option<usize> {
        match HAS_THREADS {
            true => confined::index_in(&self.0),
            false => Some(0),
        }
    }

    /// Gives the pool a value to keep for life. Only the first call does anything.
    pub fn attach(&self, value: impl Any + Send + Sync) {
        _ = self.0.rayon.set(Box::new(value));
    }

    /// That value.
    pub fn attached<T: Any>(&self) -> Option<&T> {
        self.0.rayon.get()?.downcast_ref()
    }

    /// Makes the calling thread the worker at `index`, until the pool closes. It calls `first` before
    /// that and `last` after it, both as confined work.
    ///
    /// # Panics
    /// If another thread is that worker, or the calling thread is a worker already.
    pub fn work(&self, index: usize, first: impl FnOnce(), last: impl FnOnce()) {
        assert!(
            index < self.workers() && confined::is_free(),
            "this thread is a worker of a pool already"
        );
        confined::enter(&self.0, index, first);
        confined::work_on_this_thread(&self.0, index);
        confined::enter(&self.0, index, last);
    }

    /// Makes the calling thread the worker at index 0 for good, though it works only inside the calls
    /// that it makes. Returns false if it is a worker already.
    pub fn adopt_this_thread(&self) -> bool {
        confined::adopt_this_thread(&self.0)
    }

    /// Starts the pool's shutdown, and returns.
    pub fn close(&self) {
        self.scheduler().close();
    }

    /// Runs `f` as confined work. A worker of another pool runs that pool's work while it waits.
    pub fn run<T: Send>(&self, f: impl FnOnce() -> T + Send) -> T {
        match HAS_THREADS {
            true => on_worker(self.scheduler(), Wants::Anything, f),
            false => f(),
        }
    }

    /// As [`RawScope::run`], on any thread. The jobs are confined work.
    pub fn scope_in_place<S, R>(
        &self,
        wrap: impl FnOnce(RawScope) -> S,
        body: impl FnOnce(&S) -> R,
    ) -> R {
        match self.index() {
            Some(_) if !HAS_THREADS => RawScope::run(wrap, body),
            Some(index) => confined::enter(&self.0, index, || RawScope::run(wrap, body)),
            None => RawScope::run_outside(self.scheduler(), wrap, body),
        }
    }

    /// Queues `job` as confined work. If no worker would ever come for it, it runs on the caller.
    pub fn spawn(&self, job: impl FnOnce() + Send + 'static) {
        if !HAS_THREADS {
            job();
        } else if let Some(job) = detached::spawn(self.scheduler(), job) {
            self.run(job);
        }
    }

    /// Queues a job for each worker, which `part` makes from its index, and must do without a panic.
    ///
    /// # Panics
    /// If the pool has closed.
    pub fn spawn_on_each<F: FnOnce() + Send + 'static>(&self, part: impl Fn(usize) -> F) {
        match HAS_THREADS {
            // SAFETY: the jobs borrow nothing.
            true => unsafe { detached::broadcast(self.scheduler(), false, part) },
            false => part(0)(),
        }
    }

    /// On a worker of this pool, runs one piece of its other work, and returns whether there was any.
    /// It takes subtasks from other threads only if it `may_steal`.
    pub fn run_one(&self, may_steal: bool) -> Option<bool> {
        let worker = WorkerId {
            index: self.index()?,
            pool: Arc::clone(&self.0),
        };
        Some(worker.run_one(match may_steal {
            true => Reach::Everywhere,
            false => Reach::Local,
        }))
    }
}

impl fmt::Debug for RawPool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.address().fmt(f)
    }
}
