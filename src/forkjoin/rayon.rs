//! `join` and `scope`, with the promises that rayon makes for them.
//!
//! They differ from skua's in three ways. Nothing is skipped after a panic. A half is told whether
//! it was stolen. And the jobs of a scope whose caller is no worker do not run on that caller.

#![allow(unsafe_code)]

use std::fmt;
use std::panic::resume_unwind;
use std::sync::Arc;

use super::handoff::{on_worker, wait_outside};
use super::scope_state::{AfterPanic, CREDIT, ScopeState, unwrap_or_unwind};
use super::{detached, join, scoped_job};
use crate::os::HAS_THREADS;
use crate::scheduler::{Call, LocalDeque, Scheduler, Wants, confined, current, global};
use crate::trace::SubtaskSpan;
use crate::unwind::{MustNotUnwind, Payload, catch, contain};

/// Runs both closures, even if one panics, and tells `b` whether it was stolen. If both panic, the
/// panic of `a` is passed on.
#[inline]
pub fn join_both<RA, RB: Send>(
    a: impl FnOnce() -> RA,
    b: impl FnOnce(bool) -> RB + Send,
) -> (RA, RB) {
    if !current::keeps_halves() {
        return join::offer::<true, _, _, _>(&mut (), |()| a(), |local| b(local.is_none()));
    }
    match catch(a) {
        Ok(first) => (first, b(false)),
        Err(payload) => run_and_unwind(|| b(false), payload),
    }
}

#[cold]
fn run_and_unwind<T>(f: impl FnOnce() -> T, payload: Payload) -> ! {
    contain(|| drop(f()));
    resume_unwind(payload)
}

/// A scope with no lifetimes, which its user has to supply.
///
/// Each method needs a *live* scope: its caller is the scope's body or one of its jobs, or a thread
/// that one of those waits for.
#[derive(Clone, Copy)]
pub struct RawScope(Call);

// SAFETY: it stands for a reference to a `ScopeState`, which is `Sync`.
unsafe impl Send for RawScope {}
// SAFETY: as above.
unsafe impl Sync for RawScope {}

impl RawScope {
    /// Runs `body` in a new scope of the current pool, and takes part in its jobs until they have all
    /// ended. What `wrap` makes of the scope stays in its place until then.
    #[inline]
    pub fn run<S, R>(wrap: impl FnOnce(Self) -> S, body: impl FnOnce(&S) -> R) -> R {
        unwrap_or_unwind(global::with_deque(|deque| {
            let state = ScopeState::new(deque, AfterPanic::Run);
            let scope = wrap(Self(state.call()));
            // SAFETY: the scope is new, and was made from this deque.
            let result = unsafe { scoped_job::run_scope(deque, &state, || body(&scope)) };
            state.conclude(result)
        }))
    }

    /// As `run`, on a thread that is no worker of `pool`. The workers run all the jobs.
    pub(crate) fn run_outside<S, R>(
        pool: &Arc<Scheduler>,
        wrap: impl FnOnce(Self) -> S,
        body: impl FnOnce(&S) -> R,
    ) -> R {
        // The deque is not made current, so each spawn of the body's goes through the inbox.
        unwrap_or_unwind(LocalDeque::lend(pool, |deque| {
            let mut state = ScopeState::new(deque, AfterPanic::Run);
            state.is_confined = true;
            let call = state.call();
            let scope = wrap(Self(call));

            let guard = MustNotUnwind;
            let result = catch(|| body(&scope));
            let result = result.map_err(|payload| state.record_panic(payload)).ok();
            // SAFETY: a new scope gives its caller these counts, and the parker is our own.
            unsafe { ScopeState::release(call, CREDIT + 1) };
            // A worker that waits for this thread would not recognise the scope's ticket as a part of
            // its own call, but it does recognise a closure that this thread hands over.
            let hand_on = || {
                let ticket = pool.take_confined(None, Wants::NestedIn(call));
                let run = |ticket| global::with_deque(|deque| deque.run(ticket));
                (ticket.map(|ticket| on_worker(pool, Wants::Anything, || run(ticket)))).is_some()
            };
            let own_worker = confined::this_worker();
            wait_outside(deque, &state.latch, own_worker, Wants::Anything, hand_on);
            guard.disarm();
            state.conclude(result)
        }))
    }

    /// The scope's pool.
    ///
    /// # Safety
    /// The scope is live.
    #[inline]
    pub(crate) unsafe fn pool<'a>(self) -> &'a Arc<Scheduler> {
        // SAFETY: the body or job holds a count.
        unsafe { ScopeState::of(self.0) }.pool
    }

    /// Spawns a job.
    ///
    /// # Safety
    /// The scope is live, and what `job` borrows lives until all of the scope's jobs have ended.
    #[inline]
    pub unsafe fn spawn(self, job: impl FnOnce() + Send) {
        let span = SubtaskSpan::current();
        // SAFETY: passed on from the caller.
        unsafe { scoped_job::spawn(ScopeState::of(self.0), move || span.in_scope(job)) };
    }

    /// Spawns a job on each worker, which calls `part` with that worker's index. If it `is_urgent`,
    /// a worker runs it even while it waits for another call.
    ///
    /// # Safety
    /// As for `spawn`.
    pub unsafe fn broadcast(self, is_urgent: bool, part: impl Fn(usize) + Send + Sync) {
        if !HAS_THREADS {
            // SAFETY: passed on from the caller.
            return unsafe { self.spawn(move || part(0)) };
        }
        // SAFETY: the body or job holds a count.
        let state = unsafe { ScopeState::of(self.0) };
        let part = Arc::new(part);
        let part_of = |index| {
            state.add(1);
            let (part, span) = (Arc::clone(&part), SubtaskSpan::current());
            // The closure owns `part`, so that it is dropped before the count is released.
            let run = move || span.in_scope(|| part(index));
            // SAFETY: the count that was just added keeps the scope and its parent alive, and a
            // worker of its pool releases it.
            move || unsafe { self.run_counted(run) }
        };
        // SAFETY: the scope waits for each count, and the caller vouches for the borrows until then.
        unsafe { detached::broadcast(state.pool, is_urgent, part_of) };
    }

    /// Runs `job` as a child of the scope, and releases a count.
    ///
    /// # Safety
    /// The caller holds that count, and is a thread of the scope's pool.
    unsafe fn run_counted(self, job: impl FnOnce()) {
        // SAFETY: passed on from the caller.
        unsafe {
            let state = ScopeState::of(self.0);
            if let Err(payload) = catch(|| state.parent.run(job)) {
                state.record_panic(payload);
            }
            ScopeState::release(self.0, 1);
        }
    }
}

impl fmt::Debug for RawScope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawScope").finish_non_exhaustive()
    }
}
