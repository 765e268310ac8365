//! A scope's futures. Each is an ordinary task, wrapped so that the scope learns of its end.

#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::ptr;
use std::task::{Context, Poll};

use super::scope_state::ScopeState;
use crate::os;
use crate::scheduler::Call;
use crate::task::{self, Kind, Label, SpawnedAt};
use crate::unwind::{catch, while_panicking};

/// Holds one count in its scope, until its future has been dropped.
struct ScopedFuture<F> {
    future: ManuallyDrop<F>,
    scope: Call,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Unfinished,
    Ready,
    Panicked,
}

// SAFETY: `scope` stands for a reference to a `ScopeState`, which is `Sync`.
unsafe impl<F: Send> Send for ScopedFuture<F> {}

/// Spawns `future` in `scope`.
///
/// # Safety
/// The caller is the scope's body or one of its children, and what `future` borrows lives until
/// the scope's latch is set.
pub(super) unsafe fn spawn<F>(scope: &ScopeState<'_>, future: F, spawned_at: SpawnedAt)
where
    F: Future<Output = ()> + Send,
{
    os::require_threads();
    scope.add(1);
    let future = ScopedFuture {
        future: ManuallyDrop::new(future),
        scope: scope.call(),
        stage: Stage::Unfinished,
    };
    // SAFETY: the count holds the latch back until the future has been dropped.
    let (task, handle) = unsafe {
        task::new_borrowing(future, Label::scoped(Kind::Future), spawned_at, ptr::null())
    };
    scope.track(handle);
    scope.pool.spawn_in_injector(task);
}

impl<F: Future<Output = ()>> Future for ScopedFuture<F> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        // SAFETY: the future is never moved, and is dropped in place. We hold a count.
        let (stage, future, scope) = unsafe {
            let Self {
                future,
                scope,
                stage,
            } = self.get_unchecked_mut();
            (
                stage,
                Pin::new_unchecked(&mut **future),
                ScopeState::of(*scope),
            )
        };
        // SAFETY: our count keeps the scope's caller from returning.
        *stage = match catch(|| unsafe { scope.parent.adopt(|| future.poll(cx)) }) {
            Ok(Poll::Pending) => return Poll::Pending,
            Ok(Poll::Ready(())) => Stage::Ready,
            Err(payload) => {
                scope.record_panic(payload);
                Stage::Panicked
            }
        };
        Poll::Ready(())
    }
}

impl<F> Drop for ScopedFuture<F> {
    fn drop(&mut self) {
        // SAFETY: the future is dropped once, and we hold a count until the last line. A task is
        // dropped by a thread of its pool, or else by its spawner, whose count is still held.
        unsafe {
            let scope = ScopeState::of(self.scope);
            let mut drop_future = || ManuallyDrop::drop(&mut self.future);
            if self.stage == Stage::Panicked {
                while_panicking(&mut drop_future);
            } else if let Err(payload) = catch(drop_future) {
                scope.record_panic(payload);
            }
            if self.stage == Stage::Unfinished {
                scope.record_cancellation();
            }
            ScopeState::release(self.scope, 1);
        }
    }
}
