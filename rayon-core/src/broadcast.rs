//! One closure on each worker, while the caller waits.

use std::sync::{Mutex, PoisonError};

use skua::__rayon_core::{RawPool, may_hold_up_a_worker};

use crate::current::current_pool;
use crate::scope::Scope;
use crate::spawn::BroadcastContext;

/// Calls `op` once on each worker of the [current pool](crate#the-current-pool), and returns the
/// results in the order of their indexes.
///
/// If the caller is outside every pool, each worker first finishes the call that it is in. Otherwise
/// a worker may be waiting for the caller, so each runs `op` as soon as it waits in a call of
/// this crate. One that is blocked on the caller in skua's `wait` or `block_on` never does.
///
/// # Panics
/// If `op` panics, once every worker has called it.
///
/// ```
/// let indexes = rayon_core::broadcast(|context| context.index());
/// assert!(indexes.into_iter().eq(0..rayon_core::current_num_threads()));
/// ```
pub fn broadcast<OP, R>(op: OP) -> Vec<R>
where
    OP: Fn(BroadcastContext<'_>) -> R + Sync,
    R: Send,
{
    broadcast_in(&current_pool(), op)
}

pub(crate) fn broadcast_in<R: Send>(
    pool: &RawPool,
    op: impl Fn(BroadcastContext<'_>) -> R + Sync,
) -> Vec<R> {
    let results = Mutex::new(Vec::from_iter((0..pool.workers()).map(|_| None)));
    let is_urgent = may_hold_up_a_worker();
    Scope::in_place(pool, |scope| {
        scope.broadcast(is_urgent, |_, context| {
            let (index, result) = (context.index(), op(context));
            results.lock().unwrap_or_else(PoisonError::into_inner)[index] = Some(result);
        });
    });
    let results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.into_iter().flatten().collect()
}
