//! Jobs that nobody waits for, on one worker or on each.

use std::marker::PhantomData;
use std::sync::Arc;

use skua::__rayon_core::RawPool;

use crate::current::current_pool;
use crate::registry::{Claim, run_unattended};

/// Tells one call of a broadcast which worker it is on.
#[derive(Debug)]
pub struct BroadcastContext<'a> {
    index: usize,
    num_threads: usize,
    not_send: PhantomData<&'a mut dyn Fn()>,
}

impl BroadcastContext<'_> {
    pub(crate) fn new(index: usize, num_threads: usize) -> Self {
        Self {
            index,
            num_threads,
            not_send: PhantomData,
        }
    }

    /// The worker's index, which is below [`num_threads`](Self::num_threads).
    #[inline]
    pub fn index(&self) -> usize {
        self.index
    }

    /// How many workers the broadcast goes to.
    #[inline]
    pub fn num_threads(&self) -> usize {
        self.num_threads
    }
}

/// Queues a job on the [current pool](crate#the-current-pool), and returns at once. Such jobs start
/// oldest first. A [`ThreadPool`](crate::ThreadPool) goes on running until they have all ended.
///
/// # Panics
/// A panic in the job goes to the pool's [`panic_handler`](crate::ThreadPoolBuilder::panic_handler).
/// If there is none, it aborts the process.
///
/// ```
/// let (sender, receiver) = std::sync::mpsc::channel();
/// rayon_core::spawn(move || sender.send(7).unwrap());
/// assert_eq!(receiver.recv(), Ok(7));
/// ```
pub fn spawn<F>(func: F)
where
    F: FnOnce() + Send + 'static,
{
    spawn_in(&current_pool(), func);
}

/// The same as [`spawn`], whose jobs start oldest first too.
pub fn spawn_fifo<F>(func: F)
where
    F: FnOnce() + Send + 'static,
{
    spawn(func);
}

/// As [`spawn`], with one job for each worker. A worker runs its job once it has finished the call
/// that it is in, or when it yields.
pub fn spawn_broadcast<OP>(op: OP)
where
    OP: Fn(BroadcastContext<'_>) + Send + Sync + 'static,
{
    spawn_broadcast_in(&current_pool(), op);
}

pub(crate) fn spawn_in(pool: &RawPool, job: impl FnOnce() + Send + 'static) {
    let claim = Claim::on(pool);
    pool.spawn(move || run_unattended(claim.pool(), job));
}

pub(crate) fn spawn_broadcast_in(
    pool: &RawPool,
    op: impl Fn(BroadcastContext<'_>) + Send + Sync + 'static,
) {
    let (op, workers) = (Arc::new(op), pool.workers());
    pool.spawn_on_each(|index| {
        let (op, claim) = (Arc::clone(&op), Claim::on(pool));
        let part = move || op(BroadcastContext::new(index, workers));
        move || run_unattended(claim.pool(), part)
    });
}
