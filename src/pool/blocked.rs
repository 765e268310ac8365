//! Drives one future on the calling thread, and runs nothing else there.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use crate::scheduler::{Away, Scheduler, current, try_run_inline};
use crate::sleep::Parker;
use crate::task::{JoinError, JoinHandle, running};

#[derive(Default)]
struct Signal(Parker);

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.unpark();
    }
}

/// Runs `future` to its end with `pool` current.
pub(super) fn block_on<F: Future>(pool: &Arc<Scheduler>, future: F) -> F::Output {
    current::enter(pool, || drive(pin!(future)))
}

fn drive<F: Future>(mut future: Pin<&mut F>) -> F::Output {
    let signal = Arc::new(Signal::default());
    let waker = Waker::from(Arc::clone(&signal));
    // From the first `Pending` to the end, since a future that only yields never parks, and may
    // still be waiting for a task that needs this worker's place.
    let mut away = None;
    loop {
        running::begin_poll();
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        away.get_or_insert_with(Away::begin);
        signal.0.park(None);
    }
}

impl<T> JoinHandle<T> {
    /// Blocks until the task has ended. This is `.await` for code that is not async.
    ///
    /// It works on any thread, and inside a task. On a worker or stand-in, and only there, it runs
    /// an unstarted [`spawn_job`](crate::spawn_job) closure of the same pool itself, to a depth of
    /// 16. Otherwise a stand-in takes the worker's place while it waits. At
    /// [`max_stand_ins`](crate::Builder::max_stand_ins) it waits uncovered, which can deadlock.
    ///
    /// # Errors
    /// If the task panicked or was cancelled.
    ///
    /// ```
    /// let outer = skua::spawn_job(|| skua::spawn(async { 7 }).wait().unwrap() * 6);
    /// assert_eq!(outer.wait().unwrap(), 42);
    /// ```
    pub fn wait(mut self) -> Result<T, JoinError> {
        try_run_inline(&self);
        self.try_take()
            .unwrap_or_else(|| drive(Pin::new(&mut self)))
    }
}
