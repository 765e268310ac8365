//! Starts, counts and joins the threads of one pool.
//!
//! A thread that ends joins the one that ended before it. So a pool never holds more than one
//! dead stack, and joining the last thread joins them all.

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;
use std::{fmt, io};

use crate::os::{self, Scheduling, Tuner};
use crate::sync::{Condvar, Mutex, local, now, thread};
use crate::unwind::{self, catch, contain};

pub(crate) type Wrap = Arc<dyn Fn(Thread<'_>) + Send + Sync>;

/// What a main thread has on Linux, since a fork may run on its caller or on a worker. It costs
/// only address space, of which 32-bit systems have too little for that.
const DEFAULT_STACK_SIZE: usize = if usize::BITS > 32 { 8 << 20 } else { 2 << 20 };

/// What a user can set about each thread.
#[derive(Clone)]
pub(crate) struct ThreadSettings {
    pub(crate) name: String,
    pub(crate) stack_size: usize,
    pub(crate) wrap: Option<Wrap>,
    pub(crate) low_latency: Option<bool>,
}

impl Default for ThreadSettings {
    fn default() -> Self {
        Self {
            name: "skua".into(),
            stack_size: DEFAULT_STACK_SIZE,
            wrap: None,
            low_latency: None,
        }
    }
}

local! {
    /// The id of the `Threads` that started this thread. It is never cleared, so that it holds in
    /// the destructors of thread-locals too.
    static STARTED_BY: Cell<Option<u64>> = Cell::new(None);
    /// Set before any thread-local of the user's, and so destroyed after them.
    static LAST_WORD: Cell<Option<LastWord>> = Cell::new(None);
}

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

/// What a thread is for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Worker(usize),
    Monitor,
    Standby,
    StandIn,
    Blocking,
}

pub(crate) struct Threads {
    id: u64,
    pub(crate) settings: ThreadSettings,
    /// What the workers and the monitor inherited from the thread that built the pool.
    scheduling: OnceLock<Scheduling>,
    state: Mutex<State>,
    all_ended: Condvar,
}

#[derive(Default)]
struct State {
    started: u64,
    running: HashMap<u64, thread::JoinHandle<()>>,
    last_ended: Option<thread::JoinHandle<()>>,
    /// The running threads, and those that are still destroying their thread-locals.
    alive: usize,
    /// Set once all have been joined, so that a straggling spawn starts no other.
    joined: bool,
}

/// Tells `join` that a thread has no user code left to run, so that joining it takes no time.
struct LastWord(Arc<Threads>);

impl Drop for LastWord {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.alive -= 1;
        if state.alive == 0 {
            self.0.all_ended.notify_all();
        }
    }
}

impl Threads {
    pub(crate) fn new(mut settings: ThreadSettings) -> Arc<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        // `Settings::check` reports a bad value.
        let from_variable = || os::low_latency_variable().unwrap_or(None);
        settings.low_latency = settings.low_latency.or_else(from_variable);
        Arc::new(Self {
            // Relaxed: the id only has to be unique.
            id: NEXT_ID.fetch_add(1, Relaxed),
            settings,
            scheduling: OnceLock::new(),
            state: Mutex::default(),
            all_ended: Condvar::default(),
        })
    }

    /// Calls `life` once: with `Ok` on a new thread, inside the user's wrapper; or else with the
    /// reason why it cannot, on whichever thread found that out.
    pub(crate) fn start<F>(self: &Arc<Self>, purpose: Purpose, life: F)
    where
        F: Fn(io::Result<()>) + Clone + Send + 'static,
    {
        let (name, worker_index) = match purpose {
            Purpose::Worker(index) => (format!("{}-{index}", self.settings.name), Some(index)),
            Purpose::Monitor => (format!("{}-monitor", self.settings.name), None),
            Purpose::Standby => (format!("{}-standby", self.settings.name), None),
            Purpose::StandIn => (format!("{}-stand-in", self.settings.name), None),
            Purpose::Blocking => (format!("{}-blocking", self.settings.name), None),
        };
        let builder = thread::Builder::new()
            .name(name.clone())
            .stack_size(self.settings.stack_size);

        // Held across the spawn, so that the thread cannot end before its handle is stored.
        let mut state = self.state.lock();
        if state.joined {
            drop(state);
            return life(Err(io::Error::other("the pool has shut down")));
        }
        state.started += 1;
        let (threads, number, its_life) = (Arc::clone(self), state.started, life.clone());
        let body = move || {
            STARTED_BY.with(|id| id.set(Some(threads.id)));
            LAST_WORD.with(|word| word.set(Some(LastWord(Arc::clone(&threads)))));
            let tuner = threads.match_workers(purpose);
            let tuned_life = |started: io::Result<()>| {
                if let (Ok(()), Some(tuner)) = (&started, tuner) {
                    threads.tune(purpose, tuner);
                }
                its_life(started);
            };
            contain(|| threads.wrap(worker_index, tuned_life));
            threads.end(number);
        };
        match os::with_usual_slack(|| builder.spawn(body)) {
            Ok(handle) => {
                state.running.insert(number, handle);
                state.alive += 1;
            }
            Err(error) => {
                drop(state);
                life(Err(self.refusal(&name, &error)));
            }
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.state.lock().running.len()
    }

    /// Whether the calling thread is one of these.
    pub(crate) fn include_current(&self) -> bool {
        STARTED_BY.with(Cell::get) == Some(self.id)
    }

    /// Waits until every thread has ended. Returns false if `deadline` comes first.
    pub(crate) fn join(&self, deadline: Option<Instant>) -> bool {
        let mut state = self.state.lock();
        while state.alive > 0 {
            let left = deadline.map(|deadline| deadline.saturating_duration_since(now()));
            if left.is_some_and(|left| left.is_zero()) {
                return false;
            }
            state = self.all_ended.wait(state, left);
        }
        state.joined = true;
        let last = state.last_ended.take();
        drop(state);
        last.into_iter().for_each(|thread| _ = thread.join());
        true
    }

    /// Has a new thread that will run futures begin as the workers did, whichever thread started
    /// it. Returns the leave to tune it, if it is of a kind that is tuned.
    fn match_workers(&self, purpose: Purpose) -> Option<Tuner> {
        let tuner = || Tuner::new(self.settings.low_latency);
        match purpose {
            Purpose::Worker(_) | Purpose::Blocking => None,
            Purpose::Monitor => tuner().inspect(|tuner| {
                _ = tuner.scheduling().map(|own| self.scheduling.set(own));
            }),
            Purpose::Standby | Purpose::StandIn => {
                // With none noted there is a filter, or nothing to be had by asking.
                let workers = self.scheduling.get()?;
                let tuner = tuner()?;
                tuner.adopt(workers);
                matches!(purpose, Purpose::Standby).then_some(tuner)
            }
        }
    }

    /// Runs inside the user's wrapper, which may have changed a setting or installed a filter.
    fn tune(&self, purpose: Purpose, tuner: Tuner) {
        let tuner = match self.settings.wrap {
            Some(_) => tuner.renew(),
            None => Some(tuner),
        };
        let Some(tuner) = tuner else { return };
        tuner.shorten_slice();
        if matches!(purpose, Purpose::Monitor) {
            tuner.drop_slack();
        }
    }

    fn wrap(&self, worker_index: Option<usize>, life: impl Fn(io::Result<()>)) {
        let Some(wrap) = &self.settings.wrap else {
            return life(Ok(()));
        };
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

    fn end(&self, number: u64) {
        let mut state = self.state.lock();
        let own = state.running.remove(&number);
        let previous = std::mem::replace(&mut state.last_ended, own);
        drop(state);
        previous.into_iter().for_each(|thread| _ = thread.join());
    }

    fn refusal(&self, name: &str, error: &io::Error) -> io::Error {
        let stack = self.settings.stack_size;
        let message = format!(
            "the system refused thread `{name}` with a `stack_size` of {stack} bytes: {error}"
        );
        io::Error::new(error.kind(), message)
    }
}
