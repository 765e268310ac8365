//! The one allocation of a task, and the code that depends on the type of its future.
//!
//! This code is compiled once for every type that a program spawns, so it does as little as it can:
//! it polls the future, and replaces it with its result. Panics of the future and of its destructor
//! are caught here, so that the rest of the layer never unwinds.

#![allow(unsafe_code)]

use std::alloc::Layout;
use std::mem::{ManuallyDrop, MaybeUninit, offset_of};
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
struct TaskCell<F: Future> {
    header: Header,
    stage: TaskStage<F>,
}

/// The future until the task is done, and then its result. Both start at its first byte.
#[repr(C)]
union TaskStage<F: Future> {
    future: ManuallyDrop<F>,
    result: ManuallyDrop<Result<F::Output, JoinError>>,
}

/// Makes a task. If it is a job, `pool` is the address of the pool whose workers may claim it
/// and run it while they wait for it, or null.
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
    let cell = alloc::allocate(Layout::new::<TaskCell<F>>()).cast::<TaskCell<F>>();
    let raw = Raw(cell.cast());
    // SAFETY: the memory is new and fits a `TaskCell<F>`. The future is written in place, so that a
    // large one is not copied across the stack. A new state has one `Task` and one handle.
    unsafe {
        raw.0
            .write(Header::new(&TaskCell::<F>::VTABLE, label, spawned_at, pool));
        (&raw mut (*cell.as_ptr()).stage).cast::<F>().write(future);
        (Task::new(raw), JoinHandle::new(raw))
    }
}

impl<F: Future> TaskCell<F> {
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
        // The result cannot go into the stage until the future has been dropped. It waits here,
        // since returning it through `catch` would copy a large one several times.
        let mut result = MaybeUninit::uninit();
        let polled = catch(|| match future.poll(cx) {
            Poll::Ready(output) => {
                result.write(Ok(output));
                true
            }
            Poll::Pending => false,
        });
        match polled {
            Ok(false) => return false,
            // SAFETY: the result has been written. The rest is passed on from the caller.
            Ok(true) => unsafe { Self::settle(stage, &mut result) },
            // SAFETY: passed on from the caller.
            Err(payload) => unsafe { Self::settle_panic(stage, payload) },
        }
        true
    }

    /// Drops a future that panicked, and stores the panic. Its destructors see `thread::panicking`,
    /// as they would in an ordinary function, so that a lock which it holds is poisoned.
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
        unsafe { Self::settle(stage, &mut MaybeUninit::new(Err(error))) };
    }

    /// Drops the future and stores the result. A panic in its destructor takes the result's place.
    ///
    /// # Safety
    /// As for `poll`. `result` is initialised, and this call moves the value out of it.
    #[inline]
    unsafe fn settle(stage: NonNull<()>, result: &mut MaybeUninit<Result<F::Output, JoinError>>) {
        // SAFETY: passed on from the caller.
        let result = unsafe { result.assume_init_mut() };
        // SAFETY: the future is there, and counts as dropped even if its destructor panics.
        if let Err(payload) = catch(|| unsafe { stage.cast::<F>().drop_in_place() }) {
            let error = JoinError::panicked(payload, running::panic_hook());
            let displaced = std::mem::replace(result, Err(error));
            contain(|| drop(displaced));
        }
        // SAFETY: the stage is now empty, and fits the result, which the caller does not use again.
        unsafe { std::ptr::copy_nonoverlapping(result, stage.cast().as_ptr(), 1) };
    }

    /// Drops a result that no handle took. A panic that it holds goes to the pool's panic hook.
    ///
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
