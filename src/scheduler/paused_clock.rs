//! A paused clock: the time that it shows, its timers, and the holds that keep it still.
//!
//! The [`timekeeper`](super::timekeeper) is the thread that moves it.
//!
//! tokio's clock cannot be made to follow another, and a program may move it with tokio's own
//! `advance`. So while the pool has a runtime, that clock is the only one, and this reads it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::io::TokioClock;
use super::settings::Settings;
use crate::sleep::Holds;
use crate::sync::now;
use crate::timer_store::ExactTimers;

/// Its atomics publish nothing, and the lock of the holds orders a jump before the code that runs
/// after it. So every access is relaxed.
pub(crate) struct PausedClock {
    pub(crate) holds: Arc<Holds>,
    pub(crate) timers: ExactTimers,
    start: Instant,
    /// Nanoseconds since `start`. With tokio, this is the last reading of its clock.
    elapsed: AtomicU64,
    tokio: Mutex<Option<Arc<TokioClock>>>,
    has_stopped: AtomicBool,
}

impl PausedClock {
    /// Makes a clock if `settings` ask for one, and has the pool's threads hold it.
    pub(super) fn if_wanted(mut settings: Settings) -> (Option<Arc<Self>>, Settings) {
        let clock = settings.start_paused.then(Self::new);
        settings.threads.holds = clock.as_ref().map(|clock| Arc::clone(&clock.holds));
        (clock, settings)
    }

    fn new() -> Arc<Self> {
        // The timers come first, since they can express no time before their own start.
        let timers = ExactTimers::new();
        Arc::new(Self {
            holds: Holds::new(),
            timers,
            start: now(),
            elapsed: AtomicU64::new(0),
            tokio: Mutex::default(),
            has_stopped: AtomicBool::new(false),
        })
    }

    pub(crate) fn now(&self) -> Instant {
        if let Some(time) = self.tokio().and_then(|tokio| tokio.now()) {
            self.move_to(time);
        }
        self.start + Duration::from_nanos(self.elapsed.load(Relaxed))
    }

    /// Moves the clock on, whatever holds it, and wakes skua's timers that fall due. The future is
    /// ready once tokio has woken its own.
    ///
    /// # Panics
    /// If no timer could be set from the new time on.
    pub(crate) fn advance(&self, by: Duration) -> impl Future<Output = ()> + Send + use<> {
        let _hold = self.holds.enter();
        let then = self.now().checked_add(by);
        assert!(
            then.is_some_and(|then| self.timers.can_express(then)),
            "a paused clock ends 292 years after its start, so it cannot advance by {by:?}"
        );
        let caught_up = self.tokio().map(|tokio| {
            tokio.advance(by);
            tokio.caught_up()
        });
        if caught_up.is_none() {
            self.elapsed.fetch_add(by.as_nanos() as u64, Relaxed);
        }
        self.timers.fire(self.now());
        async {
            if let Some(caught_up) = caught_up {
                caught_up.await;
            }
        }
    }

    /// Whether the clock still has a thread to move it.
    pub(crate) fn is_kept(&self) -> bool {
        !self.has_stopped.load(Relaxed) && !self.holds.is_inherited()
    }

    /// Makes the clock show `time`, unless it is past that. It does not move tokio's.
    pub(super) fn move_to(&self, time: Instant) {
        let nanos = time.saturating_duration_since(self.start).as_nanos();
        let nanos = u64::try_from(nanos).unwrap_or(u64::MAX);
        self.elapsed.fetch_max(nanos, Relaxed);
    }

    /// The clock of tokio's that this one reads, if any.
    pub(super) fn tokio(&self) -> Option<Arc<TokioClock>> {
        if self.holds.is_inherited() {
            return None;
        }
        let tokio = self.tokio.lock().unwrap_or_else(PoisonError::into_inner);
        tokio.clone()
    }

    /// Reads `tokio` from now on, or with `None` goes on alone from the time that it shows.
    pub(super) fn follow(&self, tokio: Option<TokioClock>) {
        self.now();
        *self.tokio.lock().unwrap_or_else(PoisonError::into_inner) = tokio.map(Arc::new);
    }

    /// Hands the timers that are left over to real time.
    pub(super) fn stop(&self) {
        self.has_stopped.store(true, Relaxed);
        self.timers.close();
    }
}
