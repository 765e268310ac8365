//! Models of the assembled scheduler. Each gives a real pool only the threads that its race needs,
//! and plays the monitor by hand, so no tick makes up for a lost wake.

mod confined;
mod cover;
mod driving;
mod halves;
mod idleness;
#[cfg(not(skua_loom))]
mod order;
#[cfg(not(skua_loom))]
mod pacing;
mod purging;
mod slot;
mod stopping;
mod wakes;

use std::sync::Arc;
use std::task::Waker;

use super::duty::Duty;
use super::shared::Activity;
use super::shutdown::wind_down;
use super::worker::Worker;
use super::{Scheduler, Settings, current, worker};
use crate::sync::staging::{Gate, Probe, STACK_SIZE, Token, race, stop_exploring};
use crate::task::{self, Cause, Job, JoinHandle, Kind, Label, Outcome, Priority, Task};

fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.threads.stack_size = STACK_SIZE;
    settings
}

/// A pool with remotes for this many workers, and no thread yet.
pub(crate) fn new_pool(workers: usize) -> Arc<Scheduler> {
    let pool = Scheduler::new(settings(), workers, Cause::Shutdown);
    // Loom cannot see how a lease table publishes a new place, so the spare threads' exist beforehand.
    (workers..workers + 2).for_each(|spare| _ = pool.remotes.place(spare));
    // As in a pool that has had work, the next post may find the JEC odd, and so only read it.
    pool.sleep.post();
    pool
}

/// Runs `body` while a new thread is the worker at `index`. `body` must close the pool.
pub(crate) fn beside_worker<R>(pool: &Arc<Scheduler>, index: usize, body: impl FnOnce() -> R) -> R {
    race(body, || worker::work_until_dismissed(pool, index)).0
}

/// Runs `body` while the pool's workers, two at most, start and fall asleep. Then stops the pool.
pub(crate) fn with_workers(pool: &Arc<Scheduler>, body: impl FnOnce()) {
    let body = || {
        body();
        stop_exploring();
        pool.close();
    };
    match pool.workers {
        1 => beside_worker(pool, 0, body),
        _ => beside_worker(pool, 1, || beside_worker(pool, 0, body)),
    }
    stop(pool);
}

/// Makes this thread the worker at `index` during `f`, without running its loop.
fn as_worker(pool: &Arc<Scheduler>, index: usize, f: impl FnOnce(&Worker<'_>)) {
    current::enter_with_deque(pool, |deque| {
        let worker = Worker::new(deque, index);
        let serve = || worker::set_current(&worker, || f(&worker));
        worker.remote.heartbeat.on_duty(Duty::Work, serve);
    });
}

/// Makes the first worker, which has no thread, look as if it were in a job.
fn fake_busy_worker(pool: &Scheduler) {
    let heartbeat = &pool.remotes.place(0).heartbeat;
    heartbeat.set_duty(Some(Duty::Work));
    heartbeat.set_activity(Activity::RunningJob);
}

/// Tidies up after a model, as the owner and the monitor would.
pub(crate) fn stop(pool: &Arc<Scheduler>) {
    stop_exploring();
    pool.close();
    wind_down(pool);
    pool.join_threads(None);
}

fn spawn_as<F>(pool: &Arc<Scheduler>, label: Label, future: F) -> JoinHandle<F::Output>
where
    F: Future<Output: Send> + Send + 'static,
{
    let (task, handle) = task::new(future, label, None, pool.address());
    pool.spawn(task);
    handle
}

fn spawn<F>(pool: &Arc<Scheduler>, future: F) -> JoinHandle<F::Output>
where
    F: Future<Output: Send> + Send + 'static,
{
    spawn_as(pool, Label::spawned(Kind::Future, Priority::Normal), future)
}

pub(crate) fn spawn_job(
    pool: &Arc<Scheduler>,
    job: impl FnOnce() + Send + 'static,
) -> JoinHandle<()> {
    let label = Label::spawned(Kind::Job, Priority::Normal);
    spawn_as(pool, label, Job::new(job))
}

fn spawn_blocking(pool: &Arc<Scheduler>, call: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    let label = Label::spawned(Kind::Job, Priority::Normal);
    let (task, handle) = task::new(Job::new(call), label, None, std::ptr::null());
    pool.count_spawn();
    pool.start_blocking(task);
    handle
}

/// A job that ends only once another like it has started, so each needs a thread of its own.
fn one_of_two(gate: &Arc<Gate>) -> impl FnOnce() + use<> {
    let gate = Arc::clone(gate);
    move || {
        if gate.arrive() == 2 {
            stop_exploring();
        }
        gate.wait_for(2);
    }
}

/// Takes the task that was just spawned back out of its injector.
fn dequeue(pool: &Scheduler) -> Task {
    pool.injectors.pop_any().expect("a task is queued")
}

/// Spawns the probe's future in a pool with no threads, and polls it once.
fn spawn_waiting(pool: &Arc<Scheduler>, probe: &Arc<Probe>) -> (JoinHandle<Token>, Waker) {
    let handle = spawn(pool, probe.future());
    assert!(matches!(
        dequeue(pool).run(pool.owned_tasks(0)),
        Outcome::Idle
    ));
    (handle, probe.waker())
}

/// Whether the task has ended already, and by being cancelled.
fn is_cancelled<T>(handle: JoinHandle<T>) -> bool {
    handle.is_finished() && handle.wait().is_err_and(|error| error.is_cancelled())
}

/// An empty future or job, which no pool knows of.
fn new_task(is_job: bool) -> (Task, JoinHandle<()>) {
    let kind = if is_job { Kind::Job } else { Kind::Future };
    let label = Label::spawned(kind, Priority::Normal);
    task::new(Job::new(|| ()), label, None, std::ptr::null())
}

/// Does what the monitor would for a half whose unfenced offer was missed.
pub(crate) fn announce(pool: &Scheduler) {
    pool.notify();
}
