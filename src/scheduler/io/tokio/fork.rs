//! Gives a thread a working runtime in the child of a `fork`.
//!
//! tokio keeps the current runtime in a thread-local of its own, which a child inherits. Nobody
//! drives that runtime there, and nobody may, since it shares its poller with the parent's. A timer
//! or socket takes the current runtime when it is made, and skua may not be called in between. So
//! the context has to change inside `fork` itself.
//!
//! Most children only call `exec`, and until then may neither allocate nor start a thread. So:
//!
//! 1. Just before the fork, the parent builds a [`Substitute`]. It drops its copy just after.
//! 2. The child only enters the substitute, on top of the context that it inherited.
//! 3. The first time that the thread calls `block_on` or `install`, or has to wait in one, it starts
//!    a thread that drives the substitute for the rest of the process.
//!
//! None of this happens unless the thread that forks is in a context that skua put it in.

use std::cell::Cell;
use std::future::pending;
use std::mem::ManuallyDrop;
use std::thread;

use tokio::runtime::{Builder, EnterGuard, Handle, Id, Runtime};

use super::build::without_panic;
use crate::os::{self, ForkHandlers};
use crate::unwind::contain;

static HANDLERS: ForkHandlers = ForkHandlers::new(prepare, in_parent, in_child);

// These must survive a fork, so they are not `PerThread`. None has a destructor, so they work at
// any time in a thread's life.
thread_local! {
    /// The runtime that skua last put this thread in.
    static ENTERED: Cell<Option<Id>> = const { Cell::new(None) };
    /// Set only during a `fork`.
    static PREPARED: Cell<Option<ManuallyDrop<Box<Substitute>>>> = const { Cell::new(None) };
    /// The last substitute that this thread has entered, and has not left.
    static INNERMOST: Cell<Option<&'static Substitute>> = const { Cell::new(None) };
    /// A substitute that has no thread yet. Its sockets may outlive the call that forked.
    static UNDRIVEN: Cell<Option<&'static Substitute>> = const { Cell::new(None) };
}

/// A runtime that takes the place of the parent's in a child. It is never freed there.
struct Substitute {
    handle: Handle,
    runtime: Cell<Option<Runtime>>,
    guard: Cell<Option<EnterGuard<'static>>>,
    /// The [`os::generation`] of the process that built it.
    built_in: usize,
    /// The one from an earlier fork, if the thread is still in that.
    outer: Option<&'static Substitute>,
}

/// Notes, while it lives, that skua has put this thread in a runtime. It must be dropped just before
/// the guard of that context, since tokio demands that contexts are left in order.
pub(super) struct ForkWatch {
    outer: Option<Id>,
    generation: usize,
}

impl ForkWatch {
    #[inline]
    pub(super) fn new(runtime: Id) -> Self {
        HANDLERS.register();
        Self {
            outer: ENTERED.replace(Some(runtime)),
            generation: os::generation(),
        }
    }
}

impl Drop for ForkWatch {
    #[inline]
    fn drop(&mut self) {
        while let Some(substitute) = INNERMOST.get().filter(|it| it.built_in >= self.generation) {
            INNERMOST.set(substitute.outer);
            drop(substitute.guard.take());
        }
        ENTERED.set(self.outer);
    }
}

/// As [`ForkWatch`], for the whole life of a thread that tokio has started for a pool.
pub(super) fn watch_this_thread() {
    HANDLERS.register();
    ENTERED.set(Handle::try_current().ok().map(|handle| handle.id()));
}

#[inline]
pub(super) fn is_substitute(runtime: Id) -> bool {
    INNERMOST.get().is_some_and(|it| it.handle.id() == runtime)
}

/// Starts the thread that drives this thread's substitute, if it has one that lacks a thread.
///
/// # Panics
/// If the system refuses the thread.
#[inline]
pub(crate) fn resume_after_fork() {
    if let Some(substitute) = UNDRIVEN.take() {
        drive(substitute);
    }
}

#[cold]
fn drive(substitute: &Substitute) {
    // After a second fork, it belongs to the process in between.
    if substitute.built_in + 1 == os::generation()
        && let Some(runtime) = substitute.runtime.take()
    {
        let builder = thread::Builder::new().name("skua-tokio".into());
        let drive = move || {
            loop {
                // A waker that panics in there must cost no thread.
                contain(|| runtime.block_on(pending()));
            }
        };
        if let Err(error) = builder.spawn(drive) {
            panic!("skua could not start a thread for tokio's I/O after a `fork`: {error}");
        }
    }
}

extern "C" fn prepare() {
    let is_current = |id| Handle::try_current().is_ok_and(|handle| handle.id() == id);
    if ENTERED.get().is_some_and(is_current) {
        // The handlers may have been registered twice.
        PREPARED.set(PREPARED.take().or_else(build));
    }
}

fn build() -> Option<ManuallyDrop<Box<Substitute>>> {
    let runtime = without_panic(Builder::new_current_thread().enable_all())
        .or_else(|_| without_panic(Builder::new_current_thread().enable_time()))
        .ok()?;
    Some(ManuallyDrop::new(Box::new(Substitute {
        handle: runtime.handle().clone(),
        runtime: Cell::new(Some(runtime)),
        guard: Cell::new(None),
        built_in: os::generation(),
        outer: INNERMOST.get(),
    })))
}

extern "C" fn in_parent() {
    let substitute = PREPARED.take().map(ManuallyDrop::into_inner);
    if let Some(runtime) = substitute.and_then(|it| it.runtime.take()) {
        // A plain drop would panic inside a task of tokio's.
        runtime.shutdown_background();
    }
}

/// It neither locks nor allocates.
extern "C" fn in_child() {
    if let Some(substitute) = PREPARED.take() {
        let substitute: &'static Substitute = Box::leak(ManuallyDrop::into_inner(substitute));
        substitute.guard.set(Some(substitute.handle.enter()));
        ENTERED.set(Some(substitute.handle.id()));
        INNERMOST.set(Some(substitute));
        UNDRIVEN.set(Some(substitute));
    }
}
