//! The free functions, which act on the current pool.

use std::panic::Location;

use super::large::box_if_large;
use super::{blocked, tasks};
use crate::os::HAS_THREADS;
use crate::scheduler::{Blocked, global, leave_tokio_worker, without_budget};
use crate::task::{JoinHandle, Priority, running};

/// Runs a future to its end on the calling thread, and returns its output.
///
/// The future needs to be neither `Send` nor `'static`. The thread runs nothing else meanwhile.
/// This works anywhere, nested or inside a task: a stand-in takes the place of a worker that waits
/// here. At [`max_stand_ins`](crate::Builder::max_stand_ins) it waits uncovered, which can
/// deadlock.
///
/// So do not recurse through `block_on(spawn_job(..))`: each waiter takes a thread, and the
/// recursion deadlocks at that limit. Use [`JoinHandle::wait`] or [`join`](crate::join), which run
/// the unstarted work on the waiter's own thread.
///
/// # Panics
/// If the future panics, or if it needs the global pool and that cannot start. In a task from
/// `tokio::spawn` it may also panic as [`JoinHandle::wait`] does.
///
/// ```
/// let name = std::rc::Rc::new("skua");
/// assert_eq!(skua::block_on(async { name.len() }), 4);
/// ```
#[inline]
pub fn block_on<F: Future>(future: F) -> F::Output {
    box_if_large!(future: F => blocked::block_on(None, future))
}

/// Starts a future on the [current pool](crate#the-current-pool).
///
/// It runs whether or not the handle is kept. No wake is lost, from any thread, and the future is
/// never polled on two threads at once. It does not wait for CPU work: while every worker is in a
/// long job or a long poll, a [standby](crate::Builder::standby) polls it. A panic in it costs no
/// thread and no other task, and comes out of the handle.
///
/// # Panics
/// If it needs the global pool, and that cannot start.
///
/// ```
/// let tasks: Vec<_> = (1..=3).map(|n| skua::spawn(async move { n * n })).collect();
/// let total: i32 = tasks.into_iter().map(|task| task.wait().unwrap()).sum();
/// assert_eq!(total, 14);
/// ```
///
/// The future may change threads and outlive its caller, so it cannot borrow:
///
/// ```compile_fail,E0373
/// let local = 1;
/// skua::spawn(async { local + 1 });
/// ```
#[inline]
#[track_caller]
pub fn spawn<F>(future: F) -> JoinHandle<F::Output>
where
    F: Future + Send + 'static,
    F::Output: Send + 'static,
{
    let spawned_at = Some(Location::caller());
    box_if_large!(future: F => {
        // The task is made first, because a closure that captured the future would copy it.
        let task = tasks::future(Priority::Normal, spawned_at, future);
        global::with_pool(|pool| task.start(pool))
    })
}

/// Starts a closure that computes, on a worker of the [current pool](crate#the-current-pool).
///
/// It may run for as long as it likes: futures and timers carry on, and the tasks queued behind it
/// move to other workers. For a call that waits on the operating system, use [`spawn_blocking`].
/// A panic in it costs no thread and no other task, and comes out of the handle.
///
/// # Panics
/// If it needs the global pool, and that cannot start.
///
/// ```
/// let sum = skua::block_on(skua::spawn_job(|| (1..=1000).sum::<u32>()));
/// assert_eq!(sum.unwrap(), 500_500);
/// ```
///
/// It must be `Send`:
///
/// ```compile_fail,E0277
/// let shared = std::rc::Rc::new(1);
/// skua::spawn_job(move || *shared);
/// ```
#[inline]
#[track_caller]
pub fn spawn_job<F, T>(job: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let spawned_at = Location::caller();
    global::with_pool(|pool| tasks::job(pool, Priority::Normal, spawned_at, job).start(pool))
}

/// Starts a closure that waits on the operating system, on a blocking thread of the
/// [current pool](crate#the-current-pool). It takes no worker.
///
/// It starts at once below [`max_blocking`](crate::Builder::max_blocking), and queues at that
/// limit. If no thread can be started and none exists, the handle resolves as cancelled, with the
/// cause as its [`source`](std::error::Error::source).
///
/// # Panics
/// If it needs the global pool, and that cannot start.
///
/// ```
/// let listing = skua::spawn_blocking(|| std::fs::read_dir(".").map(Iterator::count));
/// assert!(skua::block_on(listing).unwrap().is_ok());
/// ```
#[track_caller]
pub fn spawn_blocking<F, T>(call: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let spawned_at = Location::caller();
    global::with_pool(|pool| tasks::blocking(spawned_at, call).start(pool))
}

/// Runs a closure that may block on the calling thread, and returns its result.
///
/// It works on any thread. A worker gets a stand-in meanwhile, so the pool's other tasks go on,
/// though what is `select`ed or joined with the calling future does not. Unlike [`spawn_blocking`],
/// the closure may borrow. At [`max_stand_ins`](crate::Builder::max_stand_ins) it blocks uncovered.
///
/// ```
/// let task = skua::spawn(async {
///     let path = String::from(".");
///     skua::block_in_place(|| std::fs::metadata(&path).is_ok())
/// });
/// assert!(task.wait().unwrap());
/// ```
pub fn block_in_place<T>(call: impl FnOnce() -> T) -> T {
    let _away = Blocked::begin();
    leave_tokio_worker(|_| without_budget(call))
}

/// Whether nobody wants the calling task's result any more: it has been
/// [aborted](JoinHandle::abort), or its pool is shutting down.
///
/// It answers for the spawned task that the caller is nested in, also in a half, an item or a
/// scope's child on another thread. Outside a spawned task it is false. skua skips nothing because
/// of it: a job that returns early still gives its result. A call costs a few loads.
///
/// ```
/// let (started, has_started) = std::sync::mpsc::channel();
/// let search = skua::spawn_job(move || {
///     started.send(()).unwrap();
///     (0_u64..).take_while(|_| !skua::is_aborted()).count()
/// });
/// has_started.recv().unwrap();
/// search.abort();
/// assert!(search.wait().is_ok());
/// ```
#[inline]
#[must_use]
pub fn is_aborted() -> bool {
    running::is_aborted()
}

/// How many workers the [current pool](crate#the-current-pool) has. Where the system has no threads
/// this is 1, since the caller does the work.
///
/// # Panics
/// If it needs the global pool, and that cannot start.
///
/// ```
/// let pool = skua::Pool::builder().workers(3).build()?;
/// assert_eq!(pool.install(skua::workers), 3);
/// # std::io::Result::Ok(())
/// ```
#[must_use]
pub fn workers() -> usize {
    match HAS_THREADS {
        true => global::with_pool(|pool| pool.workers()),
        false => 1,
    }
}
