//! The one allocation of a task, and the code that depends on the type of its future.

use std::alloc::Layout;
use std::mem::{ManuallyDrop, offset_of};
use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Context, Poll};

use super::error::JoinError;
use super::handle::JoinHandle;
use super::header::{Header, Raw, SpawnedAt, Vtable};
use super::label::{Kind, Label};
use super::queued::Task;
use super::running;
use crate::alloc;
use crate::trace::TaskSpan;
use crate::unwind::{Payload, catch, contain, while_panicking};

#[repr(C)]
struct Cell<F: Future> {
    header: Header,
    stage: Stage<F>,
}

/// The future until the task is done, and then its result. Both start at its first byte.
#[repr(C)]
union Stage<F: Future> {
    future: ManuallyDrop<F>,
    result: ManuallyDrop<Result<F::Output, JoinError>>,
}

/// Makes a task. If it is a job, `pool` is the address of the pool whose workers may run it out
/// of turn, or null.
#[inline]
pub(crate) fn new<F>(
    future: F,
    label: Label,
    spawned_at: SpawnedAt,
    pool: *const (),
) -> (Task, JoinHandle<F::Output>)
where
    F: Future + Send + 'static,
    F::Output: Send + 'static,
{
    // SAFETY: the future borrows nothing.
    unsafe { new_borrowing(future, label, spawned_at, pool) }
}

/// As [`new`], for a future that borrows.
///
/// # Safety
/// What it borrows stays alive until the future has been dropped.
#[inline]
pub(crate) unsafe fn new_borrowing<F>(
    future: F,
    label: Label,
    spawned_at: SpawnedAt,
    pool: *const (),
) -> (Task, JoinHandle<F::Output>)
where
    F: Future + Send,
    F::Output: Send + 'static,
{
    // SAFETY: passed on from the caller. A span borrows nothing.
    unsafe {
        match TaskSpan::new(label.kind() == Kind::Job, spawned_at, size_of::<F>()) {
            None => allocate(future, label, spawned_at, pool),
            Some(span) => allocate(span.wrap(future), label, spawned_at, pool),
        }
    }
}

/// # Safety
/// As for [`new_borrowing`].
#[inline]
unsafe fn allocate<F>(
    future: F,
    label: Label,
    spawned_at: SpawnedAt,
    pool: *const (),
) -> (Task, JoinHandle<F::Output>)
where
    F: Future + Send,
    F::Output: Send + 'static,
{
    let pool = if label.kind() == Kind::Job {
        pool
    } else {
        std::ptr::null()
    };
    let cell = alloc::allocate(Layout::new::<Cell<F>>()).cast::<Cell<F>>();
    let raw = Raw(cell.cast());
    // SAFETY: the memory is new and fits a `Cell<F>`. The future is written in place, so that a
    // large one is not copied across the stack. A new state has one `Task` and one handle.
    unsafe {
        raw.0
            .write(Header::new(&Cell::<F>::VTABLE, label, spawned_at, pool));
        (&raw mut (*cell.as_ptr()).stage).cast::<F>().write(future);
        (Task::new(raw), JoinHandle::new(raw))
    }
}

impl<F: Future> Cell<F> {
    const VTABLE: Vtable = Vtable {
        poll: Self::poll,
        fail: Self::fail,
        drop_result: Self::drop_result,
        stage_offset: offset_of!(Self, stage),
        layout: Layout::new::<Self>(),
    };

    /// # Safety
    /// `stage` holds the future, and the caller is its runner.
    unsafe fn poll(stage: NonNull<()>, cx: &mut Context<'_>) -> bool {
        // SAFETY: the runner has sole access, and the future is dropped where it lies.
        let future = unsafe { Pin::new_unchecked(stage.cast::<F>().as_mut()) };
        let result = match catch(|| future.poll(cx)) {
            Ok(Poll::Pending) => return false,
            Ok(Poll::Ready(output)) => Ok(output),
            Err(payload) => {
                // SAFETY: passed on from the caller.
                unsafe { Self::settle_panic(stage, payload) };
                return true;
            }
        };
        // SAFETY: passed on from the caller.
        unsafe { Self::settle(stage, result) };
        true
    }

    /// Drops what is left of a future that panicked, as unwinding would have, and stores the panic.
    ///
    /// # Safety
    /// As for `poll`.
    #[cold]
    unsafe fn settle_panic(stage: NonNull<()>, payload: Payload) {
        // SAFETY: the future is there, and counts as dropped even if its destructor panics. The
        // stage is then empty, and fits the result.
        unsafe {
            while_panicking(&mut || stage.cast::<F>().drop_in_place());
            let error = JoinError::panicked(payload, running::panic_hook());
            stage.cast::<Result<F::Output, _>>().write(Err(error));
        }
    }

    /// # Safety
    /// As for `poll`.
    unsafe fn fail(stage: NonNull<()>, error: JoinError) {
        // SAFETY: passed on from the caller.
        unsafe { Self::settle(stage, Err(error)) };
    }

    /// Drops the future and stores the result. A panic in its destructor takes the result's place.
    ///
    /// # Safety
    /// As for `poll`.
    #[inline]
    unsafe fn settle(stage: NonNull<()>, mut result: Result<F::Output, JoinError>) {
        // SAFETY: the future is there, and counts as dropped even if its destructor panics.
        if let Err(payload) = catch(|| unsafe { stage.cast::<F>().drop_in_place() }) {
            let error = JoinError::panicked(payload, running::panic_hook());
            let loser = std::mem::replace(&mut result, Err(error));
            contain(|| drop(loser));
        }
        // SAFETY: the stage is now empty, and fits the result.
        unsafe { stage.cast().write(result) };
    }

    /// # Safety
    /// `stage` holds the result, which the caller owns and does not touch again.
    unsafe fn drop_result(stage: NonNull<()>) {
        let result = stage.cast::<Result<F::Output, JoinError>>();
        // SAFETY: passed on from the caller. An error is moved out, and an output dropped in place.
        contain(|| match unsafe { &mut *result.as_ptr() } {
            // SAFETY: as above.
            Ok(output) => unsafe { std::ptr::drop_in_place(output) },
            // SAFETY: as above.
            Err(error) => unsafe { std::ptr::read(error) }.report(),
        });
    }
}
