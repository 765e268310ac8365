//! tokio's paused clock, as a pool with a paused clock uses it.
//!
//! tokio's timers fire on *ticks*, a millisecond apart from the start of its clock. When that clock
//! jumps by itself, it moves by a whole number of milliseconds. skua's deadlines may lie anywhere. So
//! tokio jumps from one tick to another, and the steps to and from a tick are made by hand. No step
//! passes a tick, and so none passes a timer of tokio's.
//!
//! If skua has no timer, we cannot tell whether tokio has one, and a step by hand might move the clock
//! for nothing. tokio then jumps from where the clock is, and lands as far past a tick as it began.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use futures::FutureExt;
use tokio::runtime::{Builder, Handle};
use tokio::time::{Sleep, sleep_until};

use super::budget::without_budget;
use super::runtime::Runtime;
use crate::scheduler::io::{RuntimeSettings, ThreadEvent};
use crate::unwind::catch;

const TICK: Duration = Duration::from_millis(1);

/// The furthest that tokio may jump towards a timer of skua's in one go. Its wheel spans two years.
const LONGEST_JUMP: Duration = Duration::from_secs(365 * 24 * 3600);

/// Pauses the clock of the runtime that `builder` makes, if its pool has a paused clock.
///
/// tokio does not jump while one of its blocking calls is unfinished, but it does not say when that
/// is, and the steps by hand must wait too. So each of its blocking threads has a hold, and ends as
/// soon as it has no call. The hold is taken when the thread is named, because that alone happens
/// before `spawn_blocking` returns.
pub(super) fn configure(builder: &mut Builder, settings: &RuntimeSettings) {
    let Some(holds) = &settings.holds else {
        return;
    };
    let (on_name, on_start, on_stop) = (Arc::clone(holds), Arc::clone(holds), Arc::clone(holds));
    let (started, ending) = (
        Arc::clone(&settings.on_thread),
        Arc::clone(&settings.on_thread),
    );
    let name = settings.thread_name.clone();
    builder
        .start_paused(true)
        .thread_keep_alive(Duration::ZERO)
        .thread_name_fn(move || {
            on_name.take();
            name.clone()
        })
        .on_thread_start(move || {
            on_start.wait_for_thaw();
            started(ThreadEvent::SpareStarted);
        })
        .on_thread_stop(move || {
            ending(ThreadEvent::Ending);
            on_stop.release();
        });
}

pub(crate) struct TokioClock {
    handle: Handle,
    /// The first tick.
    start: Instant,
    /// A timer that nothing awaits, at the last tick that tokio may jump to.
    limit: Mutex<Option<Pin<Box<Sleep>>>>,
    /// The waker of the future in [`drive`](Self::drive).
    driver: Mutex<Waker>,
    /// Relaxed: the lock of `driver` orders it.
    is_dismissed: AtomicBool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl TokioClock {
    /// The clock of a runtime that nobody has used yet.
    pub(crate) fn of(runtime: &Runtime) -> Option<Self> {
        let handle = runtime.handle()?;
        Some(Self {
            start: read(&handle)?,
            handle,
            limit: Mutex::default(),
            driver: Mutex::new(Waker::noop().clone()),
            is_dismissed: AtomicBool::new(false),
        })
    }

    /// `None` on a thread that is ending.
    pub(crate) fn now(&self) -> Option<Instant> {
        read(&self.handle)
    }

    pub(crate) fn advance(&self, by: Duration) {
        let _entered = self.handle.enter();
        // It moves the clock at its first poll, and then only yields.
        let advance = || _ = tokio::time::advance(by).now_or_never();
        if catch(advance).is_err() {
            // The program has called `tokio::time::resume`. Its panic says so once, and not for ever.
            tokio::time::pause();
            advance();
        }
    }

    /// A future that is ready once the timers that are due now have been woken.
    pub(crate) fn caught_up(&self) -> impl Future<Output = ()> + Send + use<> {
        let _entered = self.handle.enter();
        sleep_until(self.tick_before(tokio::time::Instant::now().into()).into())
    }

    /// Keeps tokio from jumping past `deadline`. If the next step towards that must be made by hand,
    /// returns its length.
    pub(crate) fn limit_jump(&self, deadline: Option<Instant>) -> Option<Duration> {
        let mut limit = lock(&self.limit);
        let Some((deadline, now)) = deadline.zip(self.now()) else {
            *limit = None;
            return None;
        };
        let (this_tick, last_tick) = (
            self.tick_before(now),
            self.tick_before(deadline.min(now + LONGEST_JUMP)),
        );
        if now != this_tick || last_tick <= now {
            let end = deadline.min(this_tick + TICK);
            return Some(end.saturating_duration_since(now));
        }
        // Setting a timer wakes the driver, which then declines to jump. So one that fits is kept.
        let last_tick = last_tick.into();
        if limit.as_ref().is_none_or(|it| it.deadline() != last_tick) {
            let _entered = self.handle.enter();
            let timer = limit.insert(Box::pin(sleep_until(last_tick)));
            without_budget(|| timer.now_or_never());
        }
        None
    }

    /// Runs tokio's tasks, timers and I/O until it is [dismissed](Self::dismiss).
    pub(crate) fn drive(&self, runtime: &Runtime) {
        runtime.block_on(poll_fn(|cx| {
            lock(&self.driver).clone_from(cx.waker());
            match self.is_dismissed() {
                true => Poll::Ready(()),
                false => Poll::Pending,
            }
        }));
    }

    /// Waking this keeps the driver from blocking or jumping the next time that it would.
    pub(crate) fn driver(&self) -> Waker {
        lock(&self.driver).clone()
    }

    /// Makes `drive` return, so that the runtime can be closed.
    pub(crate) fn dismiss(&self) {
        self.is_dismissed.store(true, Relaxed);
        self.driver().wake();
    }

    pub(crate) fn is_dismissed(&self) -> bool {
        self.is_dismissed.load(Relaxed)
    }

    pub(crate) fn has_tasks(&self) -> bool {
        self.handle.metrics().num_alive_tasks() > 0
    }

    /// The last tick that is not after `time`.
    fn tick_before(&self, time: Instant) -> Instant {
        let since = time.saturating_duration_since(self.start);
        self.start + Duration::from_millis(since.as_millis() as u64)
    }
}

fn read(handle: &Handle) -> Option<Instant> {
    if Handle::try_current().is_err_and(|error| error.is_thread_local_destroyed()) {
        return None;
    }
    let _entered = handle.enter();
    Some(tokio::time::Instant::now().into())
}
