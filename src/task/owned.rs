//! Where waiting futures live, so that shutdown can find them and a wake can find their pool.
//!
//! A future moves in at its first `Pending`, so jobs and futures that finish at once cost nothing
//! here. A pool has a home for each worker, which keeps its lock and its count uncontended. A
//! cell holds its home until it is freed, and the home holds the pool weakly: a late wake finds a
//! closed lane or no pool, never freed memory.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use crossbeam_utils::CachePadded;

use super::error::PanicHook;
use super::header::{Neighbours, Raw};
use super::label::Kind;
use super::queued::Task;
use crate::sync::Mutex;

/// How a woken task gets back to its pool.
pub(crate) trait Schedule: Send + Sync + 'static {
    /// Queues the task if the calling thread is a worker of the pool at this address, and so
    /// keeps it alive. Otherwise hands the task back.
    fn schedule_here(pool: *const (), task: Task) -> Option<Task>
    where
        Self: Sized;

    /// Queues the task from any thread.
    fn schedule(self: Arc<Self>, task: Task);
}

/// Aligned so that the reference counts of two homes share no cache line.
#[repr(align(128))]
pub(crate) struct OwnedTasks {
    pool: Weak<dyn Schedule>,
    schedule_here: fn(*const (), Task) -> Option<Task>,
    pub(super) on_panic: Option<PanicHook>,
    /// Tells running tasks of the shutdown. It publishes nothing, and is apart from the lock, which
    /// other threads write.
    closing: CachePadded<AtomicBool>,
    residents: Mutex<Residents>,
}

/// A doubly linked list of unfinished futures.
#[derive(Default)]
struct Residents {
    newest: Option<Raw>,
    closed: bool,
}

impl Residents {
    /// Edits the links of a cell, which `&mut self` guards.
    ///
    /// # Safety
    /// `raw` is alive, and this is the list of its home.
    unsafe fn links<R>(&mut self, raw: Raw, edit: impl FnOnce(&mut Neighbours) -> R) -> R {
        // SAFETY: passed on from the caller.
        unsafe { raw.header().neighbours.with_mut(|links| edit(&mut *links)) }
    }

    /// # Safety
    /// As for `links`, and `raw` is not in the list. It stays alive until it is removed.
    unsafe fn insert(&mut self, raw: Raw) {
        let older = self.newest.replace(raw);
        // SAFETY: both cells are in the list.
        unsafe {
            self.links(raw, |links| links.older = older);
            if let Some(older) = older {
                self.links(older, |links| links.newer = Some(raw));
            }
        }
    }

    /// Takes `raw` out of the list, if it is still there.
    ///
    /// # Safety
    /// As for `links`.
    unsafe fn remove(&mut self, raw: Raw) {
        // SAFETY: its neighbours are in the list.
        unsafe {
            let Neighbours { newer, older } = self.links(raw, std::mem::take);
            match newer {
                Some(newer) => self.links(newer, |links| links.older = older),
                None if self.newest == Some(raw) => self.newest = older,
                None => return,
            }
            if let Some(older) = older {
                self.links(older, |links| links.newer = newer);
            }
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
            residents: Mutex::default(),
        })
    }

    pub(crate) fn announce_shutdown(&self) {
        self.closing.store(true, Relaxed);
    }

    #[inline]
    pub(super) fn is_closing(&self) -> bool {
        self.closing.load(Relaxed)
    }

    /// Closes the home, and takes futures out until `claim` returns something. `claim` runs under
    /// the lock, which keeps the cell alive: its runner must take that lock to finish.
    pub(super) fn close_and_find<R>(&self, claim: impl Fn(Raw) -> Option<R>) -> Option<R> {
        let mut residents = self.residents.lock();
        residents.closed = true;
        loop {
            let raw = residents.newest?;
            // SAFETY: it is in this list.
            unsafe { residents.remove(raw) };
            if let Some(claimed) = claim(raw) {
                return Some(claimed);
            }
        }
    }
}

impl Raw {
    /// The home of a future that has waited, or null.
    ///
    /// # Safety
    /// The caller is the runner, or holds the `Task`, or is to free the cell.
    #[inline]
    unsafe fn home(self) -> *const OwnedTasks {
        // SAFETY: each of those keeps the cell alive, and rules out the write in `move_into`.
        unsafe {
            match self.header().state.label().kind() {
                Kind::Future => self.header().home.with(|home| (*home).cast()),
                Kind::Job => std::ptr::null(),
            }
        }
    }

    /// Makes sure that the future has a home. Fails if it has none and `home` is closed.
    ///
    /// # Safety
    /// The caller is the runner of a future, and started it with its `Task`.
    #[inline(always)]
    pub(super) unsafe fn move_into(self, home: &Arc<OwnedTasks>) -> bool {
        // SAFETY: passed on from the caller.
        unsafe { !self.home().is_null() || self.move_in(home) }
    }

    /// # Safety
    /// As for `move_into`, and the future has no home.
    unsafe fn move_in(self, home: &Arc<OwnedTasks>) -> bool {
        let mut residents = home.residents.lock();
        if residents.closed {
            return false;
        }
        let home = Arc::into_raw(Arc::clone(home));
        // SAFETY: the runner may set the home. The cell outlives its place in the list, because
        // it is freed only once done, and `move_out` comes before that.
        unsafe {
            self.header().home.with_mut(|slot| *slot = home.cast());
            residents.insert(self);
        }
        true
    }

    /// # Safety
    /// The caller is the runner.
    #[inline]
    pub(super) unsafe fn move_out(self) {
        // SAFETY: the cell keeps its home alive.
        unsafe {
            if let Some(home) = self.home().as_ref() {
                home.residents.lock().remove(self);
            }
        }
    }

    /// # Safety
    /// The caller is about to free the cell.
    #[inline]
    pub(super) unsafe fn take_home(self) -> Option<Arc<OwnedTasks>> {
        // SAFETY: a home that is set came from `Arc::into_raw`, and is taken only here.
        unsafe {
            let home = self.home();
            (!home.is_null()).then(|| Arc::from_raw(home))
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
        // SAFETY: only a future that waits can be woken, so it has a home. The `Task` keeps that
        // alive, and the home is not touched once the `Task` has been given away.
        let (task, home) = unsafe { (Task::new(self), &*self.home()) };
        let Some(task) = (home.schedule_here)(home.pool.as_ptr().cast(), task) else {
            return;
        };
        // Without a pool, shutdown has dropped the future, and the `Task` is only a share.
        if let Some(pool) = home.pool.upgrade() {
            pool.schedule(task);
        }
    }
}
