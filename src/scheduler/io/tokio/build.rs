//! Builds a runtime of tokio's, or returns an error and leaves no thread behind.
//!
//! tokio's builder does not keep to that by itself. It panics if it has descriptors for its poller
//! but none for its signal pipe. If the system refuses a worker it panics too, and then waits for
//! ever for the workers that did start. Older versions carry on with fewer workers instead.

use std::io;
use std::panic::resume_unwind;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, RwLock};
use std::thread;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use super::workers;
use crate::scheduler::io::{RuntimeSettings, ThreadEvent};
use crate::unwind::{self, catch};

/// How many of tokio's tasks run before the driving thread can leave. A task of skua's that one of
/// them wakes has to wait for the rest, and a poll for I/O costs about as much as a few of them.
const BATCH: u32 = 32;

/// If no worker starts for this long, the rest count as refused. Only an older tokio gets here.
const START_PATIENCE: Duration = Duration::from_secs(30);

/// A runtime with no workers. Without `sockets` it has only timers, and needs no descriptor.
pub(super) fn current_thread(settings: &RuntimeSettings, sockets: bool) -> io::Result<Runtime> {
    let (on_block, on_thread) = (settings.on_block, Arc::clone(&settings.on_thread));
    let mut builder = Builder::new_current_thread();
    builder
        .event_interval(BATCH)
        .on_thread_park(move || on_block(true))
        .on_thread_unpark(move || on_block(false))
        .on_thread_start(move || on_thread(ThreadEvent::SpareStarted));
    match sockets {
        true => finish(builder.enable_all(), settings),
        false => finish(builder.enable_time(), settings),
    }
}

/// A runtime with `count` workers, all of which have started.
pub(super) fn multi_thread(settings: &RuntimeSettings, count: usize) -> io::Result<Runtime> {
    let gate = Arc::new(StartGate::default());
    let (its_gate, on_thread) = (Arc::clone(&gate), Arc::clone(&settings.on_thread));
    let on_idle = settings.on_worker_idle;
    let mut builder = Builder::new_multi_thread();
    builder
        .enable_all()
        .worker_threads(count)
        .on_thread_park(move || {
            on_idle();
            workers::watch_for_results();
        })
        .on_thread_start(move || {
            workers::enrol();
            its_gate.pass(&*on_thread);
        });
    let build = move || {
        try_threads(count, settings.stack_size)?;
        // Inside a `block_on`, a builder that panics does not wait for its threads.
        let outer = Builder::new_current_thread().build()?;
        let runtime = outer.block_on(async { finish(&mut builder, settings) });
        let is_whole = runtime.is_ok() && gate.wait_for(count);
        gate.open(is_whole);
        match runtime? {
            runtime if is_whole => Ok(runtime),
            _ => Err(io::Error::other("the system refused a worker of tokio's")),
        }
    };
    // The caller may be inside a runtime already, where it could not call `block_on`.
    thread::scope(|scope| {
        let builder = thread::Builder::new().spawn_scoped(scope, build);
        let built = builder.map_err(|error| refusal(&error))?.join();
        built.unwrap_or_else(|payload| resume_unwind(payload))
    })
}

/// Adds what both kinds of runtime share, and builds.
fn finish(builder: &mut Builder, settings: &RuntimeSettings) -> io::Result<Runtime> {
    let on_thread = Arc::clone(&settings.on_thread);
    builder
        .thread_name(&settings.thread_name)
        .thread_stack_size(settings.stack_size)
        // tokio adds the number of workers to this.
        .max_blocking_threads(settings.max_blocking.min(usize::MAX / 2))
        .on_thread_stop(move || on_thread(ThreadEvent::Ending));
    #[cfg(feature = "test-util")]
    super::paused::configure(builder, settings);
    without_panic(builder)
}

pub(super) fn without_panic(builder: &mut Builder) -> io::Result<Runtime> {
    let built = catch(|| builder.build()).unwrap_or_else(|payload| {
        let cause = unwind::message(&payload).unwrap_or("its builder panicked");
        Err(io::Error::other(cause))
    });
    built.map_err(|error| io::Error::new(error.kind(), format!("tokio's I/O driver: {error}")))
}

/// Checks that the system allows `count` more threads at once. A refusal here prints no panic, and
/// leaks nothing, whereas a runtime that is half built keeps its descriptors for good.
fn try_threads(count: usize, stack_size: usize) -> io::Result<()> {
    let release = RwLock::new(());
    thread::scope(|scope| {
        let held = release.write();
        let start = |_| {
            let builder = thread::Builder::new().stack_size(stack_size);
            builder.spawn_scoped(scope, || drop(release.read()))
        };
        let mut threads = Vec::new();
        let all_started = (0..count).map(start).try_for_each(|thread| {
            threads.push(thread.map_err(|error| refusal(&error))?);
            Ok(())
        });
        drop(held);
        // The end of the scope would not wait until their stacks are free.
        threads.into_iter().for_each(|thread| _ = thread.join());
        all_started
    })
}

fn refusal(error: &io::Error) -> io::Error {
    let message = format!("the system refused a thread for `tokio_workers`: {error}");
    io::Error::new(error.kind(), message)
}

/// Holds a new runtime's workers back until it is known whether all of them have started.
#[derive(Default)]
struct StartGate {
    state: Mutex<Arrivals>,
    arrived: Condvar,
    opened: Condvar,
}

#[derive(Default)]
struct Arrivals {
    count: usize,
    is_whole: Option<bool>,
}

impl StartGate {
    fn lock(&self) -> MutexGuard<'_, Arrivals> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The first thing that each of the runtime's threads does.
    fn pass(&self, on_thread: &dyn Fn(ThreadEvent)) {
        let is_whole = self.lock().is_whole;
        if is_whole == Some(true) {
            return on_thread(ThreadEvent::SpareStarted);
        }
        on_thread(ThreadEvent::WorkerStarted);
        let mut state = self.lock();
        state.count += 1;
        self.arrived.notify_one();
        let state = self.opened.wait_while(state, |it| it.is_whole.is_none());
        if state.unwrap_or_else(PoisonError::into_inner).is_whole == Some(false) {
            on_thread(ThreadEvent::Ending);
            // There may be no runtime through which to stop this worker, so it must not begin.
            resume_unwind(Box::new(()));
        }
    }

    /// Returns whether `count` workers have come.
    fn wait_for(&self, count: usize) -> bool {
        let mut state = self.lock();
        while state.count < count {
            let before = state.count;
            let waited = self
                .arrived
                .wait_timeout_while(state, START_PATIENCE, |it| it.count == before);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
            if state.count == before {
                return false;
            }
        }
        true
    }

    fn open(&self, is_whole: bool) {
        self.lock().is_whole = Some(is_whole);
        self.opened.notify_all();
    }
}
