//! The futures that a pool owns.
//!
//! A future that waits is in no queue, yet shutdown must find it to drop it, and a wake must find
//! its pool. So, as in tokio, it is *bound* to an [`OwnedTasks`], which lists it and points to the
//! pool.
//!
//! Unlike tokio, skua binds a future at its first `Pending` and not at its spawn, so jobs and
//! futures that finish at once never take the lock. A pool has one `OwnedTasks` for each worker, so
//! that the lock and the reference count are seldom contended.
//!
//! A waker may outlive the pool. So a cell keeps its `OwnedTasks` alive until it is freed, and that
//! points to the pool weakly: a late wake finds a closed injector or no pool, never freed memory.

#![allow(unsafe_code)]

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use crossbeam_utils::CachePadded;

use super::error::PanicHook;
use super::header::Raw;
use super::label::Kind;
use super::queued::Task;
use crate::queue::{LinkedList, Links, Node};
use crate::sync::Mutex;

/// How a woken task gets back to its pool.
pub(crate) trait Schedule: Send + Sync + 'static {
    /// Queues the task if the calling thread is a worker of the pool at this address, and otherwise
    /// hands it back. A worker keeps its pool alive, so most wakes need not upgrade a `Weak`, whose
    /// count every thread would contend for.
    fn schedule_here(pool: *const (), task: Task) -> Option<Task>
    where
        Self: Sized;

    /// Queues the task from any thread.
    fn schedule(self: Arc<Self>, task: Task);
}

/// Some of a pool's waiting futures, and their way back to it. It is aligned so that the `Arc`
/// counts of two of these never lie in one cache line.
#[repr(align(128))]
pub(crate) struct OwnedTasks {
    pool: Weak<dyn Schedule>,
    schedule_here: fn(*const (), Task) -> Option<Task>,
    pub(super) on_panic: Option<PanicHook>,
    /// Tells running tasks of the shutdown. It publishes no other data, so its accesses are
    /// relaxed. Polls read it often, so it is padded away from the lock, which other threads write.
    closing: CachePadded<AtomicBool>,
    bound: Mutex<BoundFutures>,
}

/// The futures that are bound and have not finished.
#[derive(Default)]
struct BoundFutures {
    list: LinkedList<Raw>,
    /// Shutdown has begun to empty the list, so no more may be bound.
    closed: bool,
}

impl Node for Raw {
    unsafe fn links<R>(self, edit: impl FnOnce(&mut Links<Self>) -> R) -> R {
        // SAFETY: the caller keeps the cell alive, and has its links to itself.
        unsafe {
            self.header()
                .owned_links
                .with_mut(|links| edit(&mut *links))
        }
    }
}

impl OwnedTasks {
    pub(crate) fn new<S: Schedule>(pool: Weak<S>, on_panic: Option<PanicHook>) -> Arc<Self> {
        Arc::new(Self {
            pool,
            schedule_here: S::schedule_here,
            on_panic,
            closing: CachePadded::default(),
            bound: Mutex::default(),
        })
    }

    pub(crate) fn announce_shutdown(&self) {
        self.closing.store(true, Relaxed);
    }

    #[inline]
    pub(super) fn is_closing(&self) -> bool {
        self.closing.load(Relaxed)
    }

    /// Closes the list, and takes futures out, newest first, until `claim` returns something.
    /// `claim` runs under the lock, which keeps the cell alive: a runner must take it to finish.
    pub(super) fn close_and_find<R>(&self, claim: impl Fn(Raw) -> Option<R>) -> Option<R> {
        let mut bound = self.bound.lock();
        bound.closed = true;
        loop {
            let raw = bound.list.newest()?;
            // SAFETY: it is in this list, and so alive, and the lock guards its links.
            unsafe { bound.list.remove(raw) };
            if let Some(claimed) = claim(raw) {
                return Some(claimed);
            }
        }
    }
}

impl Raw {
    /// The `OwnedTasks` that the future is bound to, or null.
    ///
    /// # Safety
    /// The caller is the runner, or holds the `Task`, or is to free the cell.
    #[inline]
    unsafe fn owner(self) -> *const OwnedTasks {
        // SAFETY: each of those keeps the cell alive, and rules out the write in `bind`.
        unsafe {
            match self.header().state.label().kind() {
                Kind::Future => self.header().owner.with(|owner| (*owner).cast()),
                Kind::Job => std::ptr::null(),
            }
        }
    }

    /// Binds the future to `owner`, unless it is bound already. Fails if it must be bound and
    /// `owner` is closed.
    ///
    /// # Safety
    /// The caller is the runner of a future, and started it with its `Task`.
    #[inline(always)]
    pub(super) unsafe fn ensure_bound(self, owner: &Arc<OwnedTasks>) -> bool {
        // SAFETY: passed on from the caller.
        unsafe { !self.owner().is_null() || self.bind(owner) }
    }

    /// # Safety
    /// As for `ensure_bound`, and the future is not bound.
    unsafe fn bind(self, owner: &Arc<OwnedTasks>) -> bool {
        let mut bound = owner.bound.lock();
        if bound.closed {
            return false;
        }
        let owner = Arc::into_raw(Arc::clone(owner));
        // SAFETY: the runner may write `owner`, and the future is in no list yet. The cell outlives
        // its place in the list, because it is freed only once done, and `unbind` comes before
        // that.
        unsafe {
            self.header().owner.with_mut(|slot| *slot = owner.cast());
            bound.list.push(self);
        }
        true
    }

    /// Takes a finished future out of its list, if it is in one.
    ///
    /// # Safety
    /// The caller is the runner.
    #[inline]
    pub(super) unsafe fn unbind(self) {
        // SAFETY: the cell keeps its owner alive. It is in that list or, if shutdown has taken it
        // out, in none, and the lock guards its links.
        unsafe {
            if let Some(owner) = self.owner().as_ref() {
                owner.bound.lock().list.remove(self);
            }
        }
    }

    /// # Safety
    /// The caller is about to free the cell.
    #[inline]
    pub(super) unsafe fn take_owner(self) -> Option<Arc<OwnedTasks>> {
        // SAFETY: an owner that is set came from `Arc::into_raw`, and is taken only here.
        unsafe {
            let owner = self.owner();
            (!owner.is_null()).then(|| Arc::from_raw(owner))
        }
    }

    /// Sends a woken future back to its pool.
    ///
    /// # Safety
    /// The caller's wake has just set `QUEUED`.
    #[inline]
    pub(super) unsafe fn schedule(self) {
        // SAFETY: `QUEUED` keeps the cell alive.
        if unsafe { self.header() }.state.is_inherited() {
            // Its pool has no threads in this process, and its locks may never be released.
            return;
        }
        // SAFETY: only a future that waits can be woken, so it has an owner. The `Task` keeps that
        // alive, and the owner is not touched once the `Task` has been given away.
        let (task, owner) = unsafe { (Task::new(self), &*self.owner()) };
        let Some(task) = (owner.schedule_here)(owner.pool.as_ptr().cast(), task) else {
            return;
        };
        // Without a pool, shutdown has dropped the future, and dropping the `Task` only releases a
        // reference.
        if let Some(pool) = owner.pool.upgrade() {
            pool.schedule(task);
        }
    }
}
