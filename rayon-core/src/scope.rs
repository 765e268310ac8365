//! Any number of jobs that borrow.
//!
//! A job is given a reference to its scope, so that it can spawn more. That reference is shorter than
//! `'scope`, and cannot be stored in the job. So the job keeps a [`ScopePointer`], which is sound
//! because a scope stays in its caller's frame until its last job has ended.

#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Mutex, MutexGuard, PoisonError};

use skua::__rayon_core::{RawPool, RawScope, is_confined};

use crate::current::current_pool;
use crate::spawn::BroadcastContext;

/// Spawns jobs that may borrow whatever outlives `'scope`. See [`scope`].
pub struct Scope<'scope> {
    raw: RawScope,
    /// The lifetime is invariant, so that it cannot be shortened to admit a job that borrows less.
    lifetime: PhantomData<&'scope mut &'scope ()>,
}

/// As [`Scope`], but the jobs that one thread spawns start in their order. See [`scope_fifo`].
pub struct ScopeFifo<'scope> {
    scope: Scope<'scope>,
    pool: RawPool,
    /// A queue for each worker, and a last one for all other threads.
    ///
    /// A thread takes its own jobs back newest first. So a spawn leaves its closure here, and spawns
    /// a job that runs the oldest closure of the same queue, whichever that is by then.
    queues: Box<[Mutex<VecDeque<FifoJob<'scope>>>]>,
}

type FifoJob<'scope> = Box<dyn FnOnce(&ScopeFifo<'scope>) + Send + 'scope>;

/// Runs `op` on the [current pool](crate#the-current-pool), and waits for every job that is spawned
/// in its scope.
///
/// A worker that waits here runs only the scope's jobs, and the work that is nested in them. So a
/// lock may be held across the call, if the jobs do not take it.
///
/// # Panics
/// If `op` or a job panics, once all the jobs have run.
///
/// ```
/// let mut squares = [0; 4];
/// rayon_core::scope(|scope| {
///     for (n, square) in squares.iter_mut().enumerate() {
///         scope.spawn(move |_| *square = n * n);
///     }
/// });
/// assert_eq!(squares, [0, 1, 4, 9]);
/// ```
///
/// A job cannot borrow what ends before the scope does:
///
/// ```compile_fail,E0373
/// rayon_core::scope(|scope| {
///     let local = 1;
///     scope.spawn(|_| assert_eq!(local, 1));
/// });
/// ```
#[inline]
pub fn scope<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&Scope<'scope>) -> R + Send,
    R: Send,
{
    on_a_worker(|| RawScope::run(Scope::new, op))
}

/// As [`scope`], but the jobs that one thread spawns start in their order.
pub fn scope_fifo<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&ScopeFifo<'scope>) -> R + Send,
    R: Send,
{
    on_a_worker(|| RawScope::run(ScopeFifo::new, op))
}

/// As [`scope`], but `op` runs on the calling thread, so it need not be `Send`. The jobs still run
/// only on the workers.
pub fn in_place_scope<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&Scope<'scope>) -> R,
{
    match is_confined() {
        true => RawScope::run(Scope::new, op),
        false => Scope::in_place(&current_pool(), op),
    }
}

/// As [`scope_fifo`], but `op` runs on the calling thread, so it need not be `Send`.
pub fn in_place_scope_fifo<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&ScopeFifo<'scope>) -> R,
{
    ScopeFifo::in_place(&current_pool(), op)
}

#[inline]
fn on_a_worker<R: Send>(f: impl FnOnce() -> R + Send) -> R {
    #[cold]
    fn enter<R: Send>(f: impl FnOnce() -> R + Send) -> R {
        current_pool().run(f)
    }

    if is_confined() { f() } else { enter(f) }
}

/// A reference to a scope, with no lifetime.
struct ScopePointer<S>(*const S);

// SAFETY: it stands for a `&S`.
unsafe impl<S: Sync> Send for ScopePointer<S> {}
// SAFETY: as above.
unsafe impl<S: Sync> Sync for ScopePointer<S> {}

impl<S> ScopePointer<S> {
    /// # Safety
    /// The caller is a job of that scope.
    #[inline]
    unsafe fn get(&self) -> &S {
        // SAFETY: the scope stays in its place until its last job has ended.
        unsafe { &*self.0 }
    }
}

impl<'scope> Scope<'scope> {
    #[inline]
    fn new(raw: RawScope) -> Self {
        let lifetime = PhantomData;
        Self { raw, lifetime }
    }

    pub(crate) fn in_place<R>(pool: &RawPool, op: impl FnOnce(&Self) -> R) -> R {
        pool.scope_in_place(Self::new, op)
    }

    /// Spawns a job, which some worker runs before the scope ends.
    #[inline]
    pub fn spawn<BODY>(&self, body: BODY)
    where
        BODY: FnOnce(&Scope<'scope>) + Send + 'scope,
    {
        let scope = ScopePointer(self);
        // SAFETY: only the body and the jobs are lent `self`, so the scope is live. `'scope` outlives
        // the call that made the scope, and the closure is one of its jobs.
        unsafe { self.raw.spawn(move || body(scope.get())) };
    }

    /// Spawns one job on each worker. A worker runs its job even while it waits for another call.
    pub fn spawn_broadcast<BODY>(&self, body: BODY)
    where
        BODY: Fn(&Scope<'scope>, BroadcastContext<'_>) + Send + Sync + 'scope,
    {
        self.broadcast(true, body);
    }

    /// See `RawScope::broadcast` for `is_urgent`.
    pub(crate) fn broadcast(
        &self,
        is_urgent: bool,
        body: impl Fn(&Self, BroadcastContext<'_>) + Send + Sync + 'scope,
    ) {
        let (scope, workers) = (ScopePointer(self), self.pool().workers());
        // SAFETY: as in `spawn`.
        unsafe {
            let part = move |index| body(scope.get(), BroadcastContext::new(index, workers));
            self.raw.broadcast(is_urgent, part);
        }
    }

    fn pool(&self) -> RawPool {
        // SAFETY: only the body and the jobs are lent `self`, so the scope is live.
        unsafe { RawPool::of(self.raw) }
    }
}

impl<'scope> ScopeFifo<'scope> {
    fn new(raw: RawScope) -> Self {
        let scope = Scope::new(raw);
        let pool = scope.pool();
        let queues = (0..=pool.workers()).map(|_| Mutex::default()).collect();
        Self {
            scope,
            pool,
            queues,
        }
    }

    pub(crate) fn in_place<R>(pool: &RawPool, op: impl FnOnce(&Self) -> R) -> R {
        pool.scope_in_place(Self::new, op)
    }

    /// Spawns a job, which starts after those that this thread has spawned here before.
    pub fn spawn_fifo<BODY>(&self, body: BODY)
    where
        BODY: FnOnce(&ScopeFifo<'scope>) + Send + 'scope,
    {
        let index = self.pool.index().unwrap_or(self.pool.workers());
        self.queue(index).push_back(Box::new(body));
        let scope = ScopePointer(self);
        self.scope.spawn(move |_| {
            // SAFETY: this closure is one of the scope's jobs.
            let scope = unsafe { scope.get() };
            let oldest = scope.queue(index).pop_front();
            oldest.expect("each job has left a closure")(scope);
        });
    }

    /// As [`Scope::spawn_broadcast`].
    pub fn spawn_broadcast<BODY>(&self, body: BODY)
    where
        BODY: Fn(&ScopeFifo<'scope>, BroadcastContext<'_>) + Send + Sync + 'scope,
    {
        let scope = ScopePointer(self);
        // SAFETY: the closure is one of the scope's jobs.
        (self.scope).spawn_broadcast(move |_, context| body(unsafe { scope.get() }, context));
    }

    fn queue(&self, index: usize) -> MutexGuard<'_, VecDeque<FifoJob<'scope>>> {
        (self.queues[index].lock()).unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Scope<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Scope").field("pool", &self.pool())).finish_non_exhaustive()
    }
}

impl fmt::Debug for ScopeFifo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("ScopeFifo").field("pool", &self.pool)).finish_non_exhaustive()
    }
}
