//! Tasks of the usual shapes.

use std::future::{pending, poll_fn};
use std::sync::mpsc;
use std::task::{Poll, Waker};

use skua::{Handle, JoinHandle};

use super::{Gate, holding};

/// The three kinds of spawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Future,
    Job,
    Blocking,
}

impl Kind {
    pub const ALL: [Kind; 3] = [Kind::Future, Kind::Job, Kind::Blocking];

    /// Spawns `work` as this kind. A future does all of it in one poll.
    pub fn spawn<T: Send + 'static>(
        self,
        handle: &Handle,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> JoinHandle<T> {
        match self {
            Kind::Future => handle.spawn(async move { work() }),
            Kind::Job => handle.spawn_job(work),
            Kind::Blocking => handle.spawn_blocking(work),
        }
    }
}

/// Waits for `task`, and tells whether it was cancelled.
pub fn is_cancelled<T: Send + 'static>(task: JoinHandle<T>) -> bool {
    task.wait().is_err_and(|error| error.is_cancelled())
}

/// Waits for tasks that must all succeed.
#[track_caller]
pub fn results<T: Send + 'static>(tasks: impl IntoIterator<Item = JoinHandle<T>>) -> Vec<T> {
    let all_spawned: Vec<_> = tasks.into_iter().collect();
    let results: Result<_, _> = all_spawned.into_iter().map(JoinHandle::wait).collect();
    results.unwrap()
}

/// The waker of the task that awaits this.
pub async fn own_waker() -> Waker {
    poll_fn(|cx| Poll::Ready(cx.waker().clone())).await
}

/// Spawns a future that holds `value` and never ends, and returns once it has been polled.
pub fn park(handle: &Handle, value: impl Send + 'static) -> (JoinHandle<()>, Waker) {
    let (send, waker) = mpsc::channel();
    let task = handle.spawn(holding(value, async move {
        send.send(own_waker().await).unwrap();
        pending().await
    }));
    (task, waker.recv().unwrap())
}

/// Wakes itself in every poll until `stop` opens. Unlike `yield_now`, it gives the pool no hint.
pub fn restless(stop: Gate) -> impl Future<Output = ()> + Send {
    poll_fn(move |cx| {
        if stop.is_open() {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    })
}

/// The `n`th Fibonacci number, with a `join` at every step.
pub fn fibonacci(n: u32) -> u32 {
    if n < 2 {
        return n;
    }
    let (a, b) = skua::join(|| fibonacci(n - 1), || fibonacci(n - 2));
    a + b
}
