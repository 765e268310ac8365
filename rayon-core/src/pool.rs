//! A pool that the program owns.

use std::fmt;

use skua::__rayon_core::{RawPool, has_subtasks};

use crate::broadcast::broadcast_in;
use crate::current::Yield;
use crate::join::join;
use crate::registry::Claim;
use crate::scope::{Scope, ScopeFifo, scope, scope_fifo};
use crate::spawn::{BroadcastContext, spawn_broadcast_in, spawn_in};

/// A pool with workers of its own, from [`ThreadPoolBuilder::build`](crate::ThreadPoolBuilder::build).
///
/// It is a pool of skua's, and is skua's current pool inside its closures. Dropping it does not wait.
/// Its threads end once the jobs from [`spawn`](Self::spawn) have, and any task of skua's that is
/// still there is then cancelled.
///
/// ```
/// let pool = rayon_core::ThreadPoolBuilder::new().num_threads(3).build()?;
/// assert_eq!(pool.install(rayon_core::current_num_threads), 3);
/// # Ok::<(), rayon_core::ThreadPoolBuildError>(())
/// ```
pub struct ThreadPool {
    pub(crate) claim: Claim,
}

impl ThreadPool {
    fn raw(&self) -> &RawPool {
        self.claim.pool()
    }

    /// Runs `op` on a worker of this pool, and waits for it. The calls that are nested in `op` use this
    /// pool. It does not see the caller's thread-locals.
    ///
    /// A worker of another pool that waits here yields as it does so, since `op` may call back into that
    /// pool. See [`yield_local`](crate::yield_local) for what it may run.
    ///
    /// # Panics
    /// If `op` panics.
    pub fn install<OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce() -> R + Send,
        R: Send,
    {
        self.raw().run(op)
    }

    /// As [`broadcast`](crate::broadcast()), on this pool.
    pub fn broadcast<OP, R>(&self, op: OP) -> Vec<R>
    where
        OP: Fn(BroadcastContext<'_>) -> R + Sync,
        R: Send,
    {
        broadcast_in(self.raw(), op)
    }

    /// How many workers the pool has.
    pub fn current_num_threads(&self) -> usize {
        self.raw().workers()
    }

    /// The calling thread's index among this pool's workers, or `None` if it is not one of them.
    pub fn current_thread_index(&self) -> Option<usize> {
        self.raw().index()
    }

    /// As [`current_thread_has_pending_tasks`](crate::current_thread_has_pending_tasks), but `None` on
    /// any thread that is no worker of this pool.
    pub fn current_thread_has_pending_tasks(&self) -> Option<bool> {
        self.raw().index().map(|_| has_subtasks())
    }

    /// As [`join`](crate::join()), on this pool.
    pub fn join<A, B, RA, RB>(&self, oper_a: A, oper_b: B) -> (RA, RB)
    where
        A: FnOnce() -> RA + Send,
        B: FnOnce() -> RB + Send,
        RA: Send,
        RB: Send,
    {
        self.install(|| join(oper_a, oper_b))
    }

    /// As [`scope`](crate::scope()), on this pool.
    pub fn scope<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&Scope<'scope>) -> R + Send,
        R: Send,
    {
        self.install(|| scope(op))
    }

    /// As [`in_place_scope`](crate::in_place_scope()), on this pool.
    pub fn in_place_scope<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&Scope<'scope>) -> R,
    {
        Scope::in_place(self.raw(), op)
    }

    /// As [`scope_fifo`](crate::scope_fifo()), on this pool.
    pub fn scope_fifo<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&ScopeFifo<'scope>) -> R + Send,
        R: Send,
    {
        self.install(|| scope_fifo(op))
    }

    /// As [`in_place_scope_fifo`](crate::in_place_scope_fifo()), on this pool.
    pub fn in_place_scope_fifo<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&ScopeFifo<'scope>) -> R,
    {
        ScopeFifo::in_place(self.raw(), op)
    }

    /// As [`spawn`](crate::spawn()), on this pool.
    pub fn spawn<OP>(&self, op: OP)
    where
        OP: FnOnce() + Send + 'static,
    {
        spawn_in(self.raw(), op);
    }

    /// As [`spawn_fifo`](crate::spawn_fifo()), on this pool.
    pub fn spawn_fifo<OP>(&self, op: OP)
    where
        OP: FnOnce() + Send + 'static,
    {
        spawn_in(self.raw(), op);
    }

    /// As [`spawn_broadcast`](crate::spawn_broadcast()), on this pool.
    pub fn spawn_broadcast<OP>(&self, op: OP)
    where
        OP: Fn(BroadcastContext<'_>) + Send + Sync + 'static,
    {
        spawn_broadcast_in(self.raw(), op);
    }

    /// As [`yield_now`](crate::yield_now), but `None` on any thread that is no worker of this pool.
    pub fn yield_now(&self) -> Option<Yield> {
        Yield::on(self.raw(), true)
    }

    /// As [`yield_local`](crate::yield_local), but `None` on any thread that is no worker of this pool.
    pub fn yield_local(&self) -> Option<Yield> {
        Yield::on(self.raw(), false)
    }
}

impl fmt::Debug for ThreadPool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadPool")
            .field("num_threads", &self.current_num_threads())
            .field("id", self.raw())
            .finish()
    }
}
