//! What a thread of the pool is doing, for itself and for the monitor to read.
//!
//! The monitor has to notice a long turn, but a worker cannot afford to read the clock for each. So
//! the worker only counts its turns. If the count is the same at two ticks, the turn is long.

#![allow(unsafe_code)]

use std::panic::Location;
use std::ptr;

use crate::scheduler::duty::Duty;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicPtr, AtomicU8, AtomicU64};
use crate::task::SpawnedAt;

/// Stands for a poll of a future whose spawn site is not known.
const UNKNOWN: *mut Location<'static> = ptr::dangling_mut();

/// What a thread is doing. It decides where the tasks go that the thread makes ready, and whether
/// the monitor has to watch it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activity {
    /// It searches for work, sleeps, or waits for I/O.
    Idle,
    /// It polls a future or is between two turns, so it will soon be back at its queues.
    Polling,
    /// It runs a job, which may take long.
    RunningJob,
    /// It runs a job inside [`wait`](crate::JoinHandle::wait), so its turn goes on after that job.
    RunningInline,
    /// It runs a subtask that it stole.
    Helping,
    /// It is in the I/O driver, and not waiting there. Tasks of tokio's run in this state.
    Driving,
    /// User code is blocked inside skua, and a spare thread has been called to take its place.
    Blocked,
}

impl Activity {
    /// Whether the thread is using a core.
    pub(crate) fn is_running(self) -> bool {
        !matches!(self, Self::Idle | Self::Blocked)
    }

    /// Whether it runs CPU work, which is expected to be long.
    #[inline]
    pub(crate) fn is_computing(self) -> bool {
        matches!(self, Self::RunningJob | Self::RunningInline | Self::Helping)
    }
}

/// Only the thread that it describes writes it.
pub(crate) struct Heartbeat {
    duty: AtomicU8,
    activity: AtomicU8,
    turns: AtomicU64,
    /// For stall reports: null outside a poll, and otherwise `UNKNOWN` or a `&'static Location`.
    polled: AtomicPtr<Location<'static>>,
}

impl Default for Heartbeat {
    fn default() -> Self {
        Self {
            duty: AtomicU8::new(Duty::pack(None)),
            activity: AtomicU8::new(Activity::Idle as u8),
            turns: AtomicU64::new(0),
            polled: AtomicPtr::new(ptr::null_mut()),
        }
    }
}

impl Heartbeat {
    /// Makes this the heartbeat of the calling thread, which has `duty` while it runs `serve`.
    pub(crate) fn on_duty<R>(&self, duty: Duty, serve: impl FnOnce() -> R) -> R {
        self.set_duty(Some(duty));
        let polling = self.enter(Activity::Polling);
        let result = serve();
        self.set_duty(None);
        drop(polling);
        result
    }

    pub(crate) fn set_duty(&self, duty: Option<Duty>) {
        // Relaxed: the store of the activity that follows publishes it.
        self.duty.store(Duty::pack(duty), Relaxed);
    }

    /// `None` if no thread has this heartbeat. Read [`activity`](Self::activity) first.
    pub(crate) fn duty(&self) -> Option<Duty> {
        Duty::unpack(self.duty.load(Relaxed))
    }

    /// Changes the activity until the result is dropped.
    #[inline(always)]
    pub(crate) fn enter(&self, activity: Activity) -> ActivityGuard<'_> {
        let before = self.activity();
        self.set_activity(activity);
        ActivityGuard {
            heartbeat: self,
            before,
        }
    }

    /// For a change that a pair of callbacks makes, where no guard can span both.
    #[inline(always)]
    pub(crate) fn set_activity(&self, activity: Activity) {
        // Release: pairs with the load in `activity`.
        self.activity.store(activity as u8, Release);
    }

    #[inline(always)]
    pub(crate) fn activity(&self) -> Activity {
        // Acquire: pairs with the store in `set_activity`.
        match self.activity.load(Acquire) {
            0 => Activity::Idle,
            1 => Activity::Polling,
            2 => Activity::RunningJob,
            3 => Activity::RunningInline,
            4 => Activity::Helping,
            5 => Activity::Driving,
            _ => Activity::Blocked,
        }
    }

    #[inline]
    pub(crate) fn begin_turn(&self) {
        // Release: pairs with the load in `turns`, which then sees the last poll as ended.
        self.turns.store(self.turns.load(Relaxed) + 1, Release);
    }

    /// How many turns have begun.
    #[inline]
    pub(crate) fn turns(&self) -> u64 {
        // Acquire: pairs with the store in `begin_turn`.
        self.turns.load(Acquire)
    }

    #[inline]
    pub(crate) fn begin_poll(&self, spawned_at: SpawnedAt) {
        let polled = spawned_at.map_or(UNKNOWN, |line| ptr::from_ref(line).cast_mut());
        // Release: pairs with the load in `poll_in_turn`, which then sees this turn's number.
        self.polled.store(polled, Release);
    }

    #[inline]
    pub(crate) fn end_poll(&self) {
        // Relaxed: the next `begin_turn` publishes it.
        self.polled.store(ptr::null_mut(), Relaxed);
    }

    /// Where the future that is being polled was spawned. Returns `None` unless the thread is in a
    /// poll, and still in this `turn`, which the caller read from [`turns`](Self::turns).
    pub(crate) fn poll_in_turn(&self, turn: u64) -> Option<SpawnedAt> {
        // Acquire: pairs with the store in `begin_poll`.
        let polled = self.polled.load(Acquire);
        if polled.is_null() || self.turns() != turn {
            return None;
        }
        // SAFETY: any other value came from a `&'static Location`.
        Some((polled != UNKNOWN).then(|| unsafe { &*polled }))
    }
}

/// Goes back to the earlier activity when it is dropped.
#[must_use]
pub(crate) struct ActivityGuard<'a> {
    heartbeat: &'a Heartbeat,
    before: Activity,
}

impl Drop for ActivityGuard<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.heartbeat.set_activity(self.before);
    }
}
