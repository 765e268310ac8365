//! Spares a thread from outside the pool a sleep and a wake for each short job that it awaits.
//!
//! Another executor that gets `Pending` from a job's handle puts its thread to sleep, and the worker
//! then has to wake it. That takes ten times as long as a short job. So such a poll first spins for
//! [`SPIN`]. After spins in vain it skips more and more of them, until only one poll in 63 spins.

use std::cell::Cell;
use std::time::Duration;

use crate::os::Key;
use crate::sleep::SpinBackoff;
use crate::sync::MODEL;

/// Enough for a worker that is awake to take an empty job and finish it.
const SPIN: Duration = Duration::from_micros(3);

thread_local! {
    static BACKOFF: SpinBackoff = SpinBackoff::lasting(SPIN);
    static AWAITS_JOB: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is doing no work of a pool's, which would be a better use of its time.
#[inline]
pub(super) fn is_outsider() -> bool {
    !(MODEL || Key::Task.is_set() || Key::Driver.is_set() || Key::Worker.is_set())
}

/// Spins for a moment, and returns whether `is_done` has come true.
pub(super) fn spin_until(is_done: impl Fn() -> bool) -> bool {
    let is_done = BACKOFF.with(|backoff| backoff.spin_until(is_done));
    AWAITS_JOB.set(AWAITS_JOB.get() || !is_done);
    is_done
}

/// Whether a poll on this thread has left a job pending since the last call.
#[cfg(all(feature = "tokio", not(test)))]
pub(crate) fn take_awaits_job() -> bool {
    AWAITS_JOB.take()
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use std::pin::pin;
    use std::sync::mpsc;
    use std::task::Context;
    use std::thread;

    use futures::FutureExt;
    use futures::task::{ArcWake, waker};

    use super::*;
    use crate::Pool;
    use crate::sync::staging::Clock;

    struct Ignore;

    impl ArcWake for Ignore {
        fn wake_by_ref(_: &std::sync::Arc<Self>) {}
    }

    /// While the clock is stopped a spin has no end, so a poll that should not spin would hang.
    #[test]
    fn only_a_poll_of_a_job_from_outside_spins_until_that_is_done() {
        let poll = |task| {
            let (_clock, waker) = (Clock::stop(), waker(Ignore.into()));
            Future::poll(pin!(task), &mut Context::from_waker(&waker)).is_ready()
        };
        let pool = Pool::builder().workers(2).build().unwrap();
        assert!(poll(
            pool.spawn_job(|| thread::sleep(Duration::from_millis(30)))
        ));

        assert!(!poll(pool.spawn(std::future::pending())));
        let (_release, released) = mpsc::channel::<()>();
        let mut job = pool.spawn_job(move || _ = released.recv());
        let clock = Clock::stop();
        assert!((&mut job).now_or_never().is_none());
        drop(clock);
        assert!(!pool.spawn_job(move || poll(job)).wait().unwrap());
    }
}
