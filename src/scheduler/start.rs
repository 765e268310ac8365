//! Starts a pool: all of its workers, its monitor and its I/O, or nothing.
//!
//! The threads start first, and wait at a [`RollCall`]. Only then is it known whether the user's
//! `around_thread` has put them in a runtime of tokio's, in which case the pool needs none of its own.

use std::io;
use std::sync::Arc;

use super::io::backend::Runtime;
use super::io::{Context, Driver, Io};
use super::settings::{Settings, TokioSettings};
use super::shared::Scheduler;
use super::threads::ThreadKind;
#[cfg(feature = "test-util")]
use super::timekeeper;
use super::tokio_threads::runtime_settings;
use super::{monitor, worker};
use crate::os;
use crate::sync::Ordering::{Relaxed, Release};
use crate::sync::{Condvar, Mutex};
use crate::task::Cause;
use crate::unwind::contain;

/// Where new threads say whether they have started, and wait until the pool is whole.
#[derive(Default)]
struct RollCall {
    state: Mutex<Answers>,
    answered: Condvar,
    over: Condvar,
}

#[derive(Default)]
struct Answers {
    count: usize,
    failure: Option<io::Error>,
    /// The runtime that `around_thread` has put a thread in, if any.
    context: Option<Context>,
    is_over: bool,
}

impl RollCall {
    /// Returns whether the thread is to go on.
    fn answer(&self, started: io::Result<()>) -> bool {
        let go_on = started.is_ok();
        let context = go_on.then(Context::of_this_thread).flatten();
        let mut answers = self.state.lock();
        answers.count += 1;
        answers.failure = answers.failure.take().or(started.err());
        answers.context = answers.context.take().or(context);
        self.answered.notify_one();
        while go_on && !answers.is_over {
            answers = self.over.wait(answers, None);
        }
        go_on
    }

    fn has_failed(&self) -> bool {
        self.state.lock().failure.is_some()
    }

    /// Waits until `count` threads have started, or one has not.
    fn wait(&self, count: usize) -> io::Result<Option<Context>> {
        let mut answers = self.state.lock();
        while answers.count < count && answers.failure.is_none() {
            answers = self.answered.wait(answers, None);
        }
        answers
            .failure
            .take()
            .map_or(Ok(answers.context.take()), Err)
    }

    fn end(&self) {
        self.state.lock().is_over = true;
        self.over.notify_all();
    }
}

/// Returns once every thread runs. On an error no thread is left.
pub(crate) fn start(settings: Settings) -> io::Result<Arc<Scheduler>> {
    if !os::HAS_THREADS {
        return Err(io::Error::new(io::ErrorKind::Unsupported, os::NO_THREADS));
    }
    let (workers, tokio) = (settings.check()?, settings.tokio);
    let max_blocking = settings.max_blocking;
    let own_workers = if settings.borrows_workers { 0 } else { workers };
    os::watch_forks();
    let pool = Scheduler::new(settings, workers, Cause::Shutdown);
    let roll = Arc::new(RollCall::default());

    let threads = (0..own_workers)
        .map(ThreadKind::Worker)
        .chain([ThreadKind::Monitor]);
    #[cfg(feature = "test-util")]
    let threads = threads.chain(pool.clock.as_ref().map(|_| ThreadKind::Timekeeper));
    let count = threads.clone().count();
    for kind in threads.take_while(|_| !roll.has_failed()) {
        start_thread(&pool, kind, Arc::clone(&roll));
    }
    let started = roll.wait(count).and_then(|found| match tokio.is_on {
        true => start_io(&pool, tokio, max_blocking, found),
        false => Ok(()),
    });
    #[cfg(feature = "test-util")]
    let started = started.and_then(|()| timekeeper::adopt_runtime(&pool));
    roll.end();
    if let Err(error) = started {
        pool.close();
        pool.join_threads(None);
        let message = format!("could not start a pool with `workers` = {workers}: {error}");
        return Err(io::Error::new(error.kind(), message));
    }
    Ok(pool)
}

fn start_thread(pool: &Arc<Scheduler>, kind: ThreadKind, roll: Arc<RollCall>) {
    let (threads, pool) = (&pool.threads, Arc::clone(pool));
    #[cfg(feature = "test-util")]
    if let (ThreadKind::Timekeeper, Some(clock)) = (kind, pool.clock.clone()) {
        return threads.start(kind, move |started| {
            if roll.answer(started) {
                pool.with_io(|| timekeeper::keep_time(&pool, &clock));
            }
        });
    }
    let ThreadKind::Worker(index) = kind else {
        return threads.start(kind, move |started| {
            if roll.answer(started) {
                pool.with_io(|| monitor::run::monitor_until_closed(&pool));
            }
        });
    };
    // Relaxed: the monitor reads it only after it has seen the pool close.
    pool.running_workers.fetch_add(1, Relaxed);
    threads.start(kind, move |started| {
        if roll.answer(started) {
            // tokio panics as the thread leaves its context, if a task has leaked a guard of it.
            contain(|| _ = pool.with_io(|| worker::work_until_dismissed(&pool, index)));
        }
        // Release: pairs with the load in `wind_down`.
        if pool.running_workers.fetch_sub(1, Release) == 1 {
            pool.monitor.parker.unpark();
        }
    });
}

/// Gives `pool` its I/O. `found` is the runtime that `around_thread` has put its threads in, which
/// serves unless the user has asked for workers of tokio's.
fn start_io(
    pool: &Arc<Scheduler>,
    tokio: TokioSettings,
    max_blocking: usize,
    found: Option<Context>,
) -> io::Result<()> {
    let (runtime, context) = match found.filter(|_| tokio.workers == 0) {
        Some(context) => (None, Some(context)),
        None => Runtime::start(runtime_settings(pool, tokio, max_blocking))?.unzip(),
    };
    let (driver, with_workers) = match tokio.workers {
        #[cfg(feature = "test-util")]
        _ if pool.clock.is_some() => (None, runtime),
        0 => (runtime.map(Driver::new), None),
        _ => (None, runtime),
    };
    if let Some(context) = context {
        pool.io.get_or_init(|| Io {
            context,
            driver,
            with_workers,
        });
    }
    Ok(())
}
