//! Timers on a paused clock, and [`advance`].
//!
//! A timer that is made inside a paused pool belongs to that pool's clock, wherever it is polled. But
//! in `pool.block_on(timeout(limit, work))` the timer is made outside, from the system's time, which
//! the paused clock may have left days behind. So any other timer chooses its clock at its first poll.
//! If that is a paused one, a timer that was given a duration starts again there.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use super::sleep::saturating_add;
use crate::scheduler::{PausedClock, Scheduler, current, global};
use crate::sync;
use crate::timer_store::Timer;

/// Moves the paused clock of the [current pool](crate#the-current-pool) on by `by`, at once, even
/// while the pool is busy.
///
/// The timers that fall due, tokio's too, have been woken when this is ready. It yields once, but
/// their tasks may not have run yet. They see the new time, as they would after a stall. To let each
/// timer fire at its own time instead, and its task run, [`sleep`](super::sleep()).
///
/// # Panics
/// If the pool was not built with [`start_paused`](crate::Builder::start_paused), or if this would
/// take the clock more than 292 years from its start.
///
/// ```
/// use std::time::Duration;
/// use skua::time::{advance, timeout};
///
/// let pool = skua::Pool::builder().start_paused(true).build()?;
/// pool.block_on(async {
///     // A running job holds the clock still, so only `advance` can make this limit pass.
///     let (finish, finished) = std::sync::mpsc::channel::<()>();
///     let job = timeout(Duration::from_secs(60), skua::spawn_job(move || finished.recv()));
///     advance(Duration::from_secs(60)).await;
///     assert!(job.await.is_err());
///     drop(finish);
/// });
/// # std::io::Result::Ok(())
/// ```
pub async fn advance(by: Duration) {
    let clock = current_clock().expect(
        "`time::advance` needs a paused clock; call it in a pool that was built with \
         `start_paused(true)`, or under `#[skua::test(start_paused = true)]`",
    );
    clock.advance(by).await;
    let mut has_yielded = false;
    poll_fn(|cx| {
        if std::mem::replace(&mut has_yielded, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

fn clock_of(pool: Option<&Arc<Scheduler>>) -> Option<Arc<PausedClock>> {
    pool?.clock.clone().filter(|clock| clock.is_kept())
}

/// The clock of the current pool, if that is running and paused.
pub(super) fn current_clock() -> Option<Arc<PausedClock>> {
    current::with_pool(|pool| clock_of(pool.or_else(global::if_running)))
}

/// The clock that a timer's deadline is on.
pub(super) enum TimerClock {
    /// The timer was made outside any paused pool, and has not been polled. If it was given a
    /// duration, this has the system's time from which that was counted.
    Undecided(Option<Instant>),
    System,
    Paused(Arc<PausedClock>),
}

impl TimerClock {
    /// The clock of a new timer that is given a deadline.
    pub(super) fn for_deadline() -> Self {
        current::with_pool(clock_of).map_or(Self::Undecided(None), Self::Paused)
    }

    /// The clock of a new timer that is given a duration, and the time to count that from.
    pub(super) fn for_duration() -> (Self, Instant) {
        match current::with_pool(clock_of) {
            Some(clock) => {
                let now = clock.now();
                (Self::Paused(clock), now)
            }
            None => {
                let now = sync::now();
                (Self::Undecided(Some(now)), now)
            }
        }
    }

    pub(super) fn now(&self) -> Instant {
        match self {
            Self::Undecided(_) => super::clock::now(),
            Self::System => sync::now(),
            Self::Paused(clock) => clock.now(),
        }
    }

    /// Moves a timer to a new deadline, if it is on a paused clock. Returns whether it is.
    pub(super) fn reset(&mut self, mut timer: Pin<&mut Timer>, deadline: Instant) -> bool {
        if let Self::Undecided(_) = self
            && let Some(clock) = current_clock()
        {
            *self = Self::Paused(clock);
        }
        let Self::Paused(clock) = self else {
            return false;
        };
        let _hold = clock.holds.enter();
        if let Some(waker) = timer.as_mut().disarm()
            && (deadline <= clock.now() || !clock.timers.arm(timer, deadline, &waker))
        {
            waker.wake();
        }
        true
    }

    /// Polls a timer, if it is on a paused clock. `deadline` changes when the timer changes clocks.
    pub(super) fn poll(
        &mut self,
        mut timer: Pin<&mut Timer>,
        deadline: &mut Instant,
        waker: &Waker,
    ) -> Option<Poll<()>> {
        self.decide(deadline);
        let Self::Paused(clock) = self else {
            return None;
        };
        // The caller may be outside the pool. The timekeeper must still learn of the timer.
        let hold = clock.holds.enter();
        // The timer is armed before the clock is read. If another thread advances the clock, either
        // that finds the timer, or this sees the new time.
        let is_armed = clock.timers.arm(timer.as_mut(), *deadline, waker);
        let left = deadline.saturating_duration_since(clock.now());
        if left.is_zero() {
            timer.disarm();
            return Some(Poll::Ready(()));
        }
        if is_armed {
            return Some(Poll::Pending);
        }
        // The pool has ended, or the process has forked. What is left passes in real time.
        drop(hold);
        *deadline = saturating_add(sync::now(), left);
        *self = Self::System;
        None
    }

    fn decide(&mut self, deadline: &mut Instant) {
        if let Self::Undecided(counted_from) = *self {
            *self = current_clock().map_or(Self::System, Self::Paused);
            if let (Self::Paused(clock), Some(start)) = (&*self, counted_from) {
                *deadline = saturating_add(clock.now(), deadline.saturating_duration_since(start));
            }
        }
    }
}
