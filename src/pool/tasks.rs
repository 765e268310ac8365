//! Makes tasks and hands them to a pool.
//!
//! These are two steps, because a `JoinSet` registers its waker with a task before the task can
//! run, and may hold the task back until there is room under its limit.

use std::panic::Location;
use std::ptr;
use std::sync::Arc;

use crate::scheduler::Scheduler;
use crate::task::{self, Job, JoinHandle, Kind, Label, Priority, SpawnedAt, Task};

/// A task that no pool knows of yet, and its handle.
pub(super) struct New<T> {
    pub(super) task: Unstarted,
    pub(super) handle: JoinHandle<T>,
}

impl<T> New<T> {
    #[inline]
    pub(super) fn start(self, pool: &Arc<Scheduler>) -> JoinHandle<T> {
        self.task.start(pool);
        self.handle
    }
}

/// A task that has not been queued yet, by the kind of thread that is to run it.
pub(super) enum Unstarted {
    ForWorkers(Task),
    Blocking(Task),
}

impl Unstarted {
    #[inline(always)]
    pub(super) fn start(self, pool: &Arc<Scheduler>) {
        match self {
            Self::ForWorkers(task) => pool.spawn(task),
            Self::Blocking(task) => {
                pool.count_spawn();
                pool.start_blocking(task);
            }
        }
    }

    /// Starts a task that was held back, and whose spawn the pool has counted already. It goes
    /// through the injector, so that it does not overtake those that were let through before it.
    pub(super) fn start_counted(self, pool: &Arc<Scheduler>) {
        match self {
            Self::ForWorkers(task) => pool.spawn_in_injector(task),
            Self::Blocking(task) => pool.start_blocking(task),
        }
    }
}

#[inline]
pub(super) fn future<F>(priority: Priority, spawned_at: SpawnedAt, future: F) -> New<F::Output>
where
    F: Future + Send + 'static,
    F::Output: Send + 'static,
{
    let label = Label::spawned(Kind::Future, priority);
    let (task, handle) = task::new(future, label, spawned_at, ptr::null());
    let task = Unstarted::ForWorkers(task);
    New { task, handle }
}

#[inline]
pub(super) fn job<F, T>(
    pool: &Scheduler,
    priority: Priority,
    spawned_at: &'static Location<'static>,
    job: F,
) -> New<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let label = Label::spawned(Kind::Job, priority);
    let (task, handle) = task::new(Job::new(job), label, Some(spawned_at), pool.address());
    let task = Unstarted::ForWorkers(task);
    New { task, handle }
}

pub(super) fn blocking<F, T>(spawned_at: &'static Location<'static>, call: F) -> New<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let label = Label::spawned(Kind::Job, Priority::Normal);
    let (task, handle) = task::new(Job::new(call), label, Some(spawned_at), ptr::null());
    let task = Unstarted::Blocking(task);
    New { task, handle }
}
