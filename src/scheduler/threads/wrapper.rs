//! Runs a thread's life inside the user's `around_thread`.

use std::cell::Cell;
use std::sync::Arc;
use std::{fmt, io};

use crate::unwind::{self, catch};

pub(super) type Wrap = Arc<dyn Fn(Thread<'_>) + Send + Sync>;

/// A thread of a pool, as [`Builder::around_thread`](crate::Builder::around_thread) sees it.
///
/// It cannot leave its thread:
///
/// ```compile_fail,E0277
/// skua::Pool::builder().around_thread(|thread| {
///     std::thread::scope(|s| drop(s.spawn(move || thread.run())));
/// });
/// ```
pub struct Thread<'a> {
    life: &'a dyn Fn(),
    worker_index: Option<usize>,
}

impl Thread<'_> {
    /// Does the thread's work, and returns when the thread is about to end. See
    /// [`Builder::around_thread`](crate::Builder::around_thread) for an example.
    pub fn run(self) {
        (self.life)();
    }

    /// The worker's number, from zero. `None` for the monitor and for spare threads.
    pub fn worker_index(&self) -> Option<usize> {
        self.worker_index
    }
}

impl fmt::Debug for Thread<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thread")
            .field("worker_index", &self.worker_index)
            .finish_non_exhaustive()
    }
}

/// Calls `life` once: with `Ok` inside `wrap`, or else after it with the reason.
pub(super) fn call(wrap: &Wrap, worker_index: Option<usize>, life: impl Fn(io::Result<()>)) {
    let ran = Cell::new(false);
    let run = || {
        ran.set(true);
        life(Ok(()));
    };
    let outcome = catch(|| {
        wrap(Thread {
            life: &run,
            worker_index,
        })
    });
    if !ran.get() {
        life(Err(io::Error::other(
            match outcome.as_ref().map_err(unwind::message) {
                Ok(()) => "`around_thread` returned without calling `run`".to_owned(),
                Err(None) => "`around_thread` panicked before it called `run`".to_owned(),
                Err(Some(text)) => {
                    format!("`around_thread` panicked before it called `run`: {text}")
                }
            },
        )));
    }
    outcome.unwrap_or_else(unwind::discard);
}
