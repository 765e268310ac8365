//! Two closures, perhaps side by side.

use std::marker::PhantomData;

use skua::__rayon_core::{is_confined, join_both};

use crate::current::current_pool;

/// What [`join_context`] tells each of its closures.
#[derive(Debug)]
pub struct FnContext {
    migrated: bool,
    not_send: PhantomData<*mut ()>,
}

impl FnContext {
    #[inline]
    fn new(migrated: bool) -> Self {
        let not_send = PhantomData;
        Self { migrated, not_send }
    }

    /// Whether the closure was taken over from the thread that called `join_context`. rayon's
    /// iterators take that as a sign of idle workers, and split their work further.
    #[inline]
    pub fn migrated(&self) -> bool {
        self.migrated
    }
}

/// Runs two closures on the [current pool](crate#the-current-pool), side by side if a worker is free,
/// and returns both results.
///
/// A worker that waits here for `oper_b` runs only the work that is nested in it. So a lock may be
/// held across the call, if the closures do not take it. They must not wait for each other.
///
/// # Panics
/// If a closure panics, once both have run. If both do, it passes on the panic of `oper_a`.
///
/// ```
/// let (mut left, mut right) = ([3, 1, 2], [6, 5, 4]);
/// rayon_core::join(|| left.sort(), || right.sort());
/// assert_eq!((left, right), ([1, 2, 3], [4, 5, 6]));
/// ```
#[inline]
pub fn join<A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce() -> RA + Send,
    B: FnOnce() -> RB + Send,
    RA: Send,
    RB: Send,
{
    join_context(|_| oper_a(), |_| oper_b())
}

/// As [`join`], and tells each closure whether it has [migrated](FnContext::migrated).
#[inline]
pub fn join_context<A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce(FnContext) -> RA + Send,
    B: FnOnce(FnContext) -> RB + Send,
    RA: Send,
    RB: Send,
{
    if is_confined() {
        join_here(oper_a, oper_b, false)
    } else {
        // If this call got the closures' own addresses, they would have to be built in memory, and the
        // usual branch would copy them from there. That takes a third of a small join's time.
        join_in_pool((oper_a, oper_b))
    }
}

#[inline]
fn join_here<RA, RB: Send>(
    a: impl FnOnce(FnContext) -> RA,
    b: impl FnOnce(FnContext) -> RB + Send,
    is_handed_over: bool,
) -> (RA, RB) {
    join_both(
        move || a(FnContext::new(is_handed_over)),
        move |is_stolen| b(FnContext::new(is_handed_over || is_stolen)),
    )
}

#[cold]
fn join_in_pool<RA: Send, RB: Send>(
    (a, b): (
        impl FnOnce(FnContext) -> RA + Send,
        impl FnOnce(FnContext) -> RB + Send,
    ),
) -> (RA, RB) {
    let pool = current_pool();
    let is_handed_over = pool.index().is_none();
    pool.run(move || join_here(a, b, is_handed_over))
}
