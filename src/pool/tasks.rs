//! Makes tasks and hands them to a pool.

use std::ptr;
use std::sync::Arc;

use crate::scheduler::Scheduler;
use crate::task::{self, Job, JoinHandle, Kind, Label, Origin, Priority};

#[inline]
pub(super) fn future<F>(
    pool: &Arc<Scheduler>,
    priority: Priority,
    origin: Origin,
    future: F,
) -> JoinHandle<F::Output>
where
    F: Future + Send + 'static,
    F::Output: Send + 'static,
{
    let label = Label::spawned(Kind::Future, priority);
    let (task, handle) = task::new(future, label, origin, ptr::null());
    pool.spawn(task);
    handle
}

#[inline]
pub(super) fn job<F, T>(pool: &Arc<Scheduler>, priority: Priority, job: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let (task, handle) = task::new(
        Job::new(job),
        Label::spawned(Kind::Job, priority),
        None,
        pool.address(),
    );
    pool.spawn(task);
    handle
}

pub(super) fn blocking<F, T>(pool: &Arc<Scheduler>, call: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let label = Label::spawned(Kind::Job, Priority::Normal);
    let (task, handle) = task::new(Job::new(call), label, None, ptr::null());
    pool.spawn_blocking(task);
    handle
}
