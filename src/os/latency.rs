//! Asks that a thread run promptly, at no cost to the rest of the process.
//!
//! - A system call filter may kill the process for any request made here. So each needs a
//!   [`Tuner`], which the same thread must have got just before.
//! - No setting may pass on to a new thread or process. For the time slice the kernel has a flag that
//!   sees to this. For the timer slack it has none. So only a thread that fires timers changes its
//!   slack, and it calls [`with_usual_slack`] around whatever may start a thread or a process.

use std::cell::Cell;
use std::{env, io};

use super::system::{self, Affinity, Scheduling};
use super::timed_wait::LONGEST_LEAD;
use crate::sync::MODEL;

const VARIABLE: &str = "SKUA_LOW_LATENCY";

/// In nanoseconds. Zero would ask for the default.
const LEAST_SLACK: u64 = 1;

thread_local! {
    /// What this thread's timer slack was, while it has the least.
    static USUAL_SLACK: Cell<Option<(u64, Tuner)>> = const { Cell::new(None) };
}

/// Proof that the calling thread may change how it is scheduled. A system call filter can kill the
/// process for that, so this exists only if there is none, or if the user has opted in.
#[derive(Clone, Copy)]
pub(crate) struct Tuner {
    low_latency: Option<bool>,
}

impl Tuner {
    /// Follows the user's choice. If there is none, succeeds unless the thread may be under a filter.
    pub(crate) fn new(low_latency: Option<bool>) -> Option<Self> {
        let allowed = !MODEL && low_latency.unwrap_or_else(system::is_unfiltered);
        allowed.then_some(Self { low_latency })
    }

    /// Asks again, after code that may have installed a filter.
    pub(crate) fn renew(self) -> Option<Self> {
        Self::new(self.low_latency)
    }

    pub(crate) fn scheduling(self) -> Option<Scheduling> {
        Scheduling::current()
    }

    /// Takes on another thread's settings, as far as the kernel allows.
    pub(crate) fn adopt(self, scheduling: &Scheduling) {
        scheduling.adopt();
    }

    pub(crate) fn move_to(self, cores: &Affinity) {
        cores.adopt();
    }

    /// Lets the thread preempt others when it is woken. Its share of the CPU stays the same.
    /// Returns whether it has changed the slice.
    pub(crate) fn shorten_slice(self) -> bool {
        system::shorten_slice()
    }

    /// Undoes a `shorten_slice` that returned true.
    pub(crate) fn restore_slice(self) {
        system::restore_slice();
    }

    /// Turns off a timer slack that is too long for [`wait_until`](super::wait_until) to make up for.
    pub(crate) fn drop_slack(self) {
        if let Some(usual) =
            system::timer_slack().filter(|&slack| u128::from(slack) > LONGEST_LEAD.as_nanos())
        {
            USUAL_SLACK.set(Some((usual, self)));
            system::set_timer_slack(LEAST_SLACK);
        }
    }
}

/// Tunes a thread that fires timers and has no pool. A bad value of the variable counts as none,
/// since there is nobody to tell.
pub(crate) fn favour_latency() {
    if let Some(tuner) = Tuner::new(low_latency_variable().unwrap_or(None)) {
        tuner.shorten_slice();
        tuner.drop_slack();
    }
}

/// Runs `f`, which may start a thread or a process, with the timer slack that this thread had
/// before it was tuned. That takes some microseconds on a tuned thread, and no time on another.
pub(crate) fn with_usual_slack<R>(f: impl FnOnce() -> R) -> R {
    struct DropAgain(Tuner);

    impl Drop for DropAgain {
        fn drop(&mut self) {
            if let Some(tuner) = self.0.renew() {
                tuner.drop_slack();
            }
        }
    }

    let _again = USUAL_SLACK.take().and_then(|(usual, tuner)| {
        let tuner = tuner.renew()?;
        system::set_timer_slack(usual);
        Some(DropAgain(tuner))
    });
    f()
}

/// The choice that the environment makes, if any.
pub(crate) fn low_latency_variable() -> io::Result<Option<bool>> {
    let value = env::var_os(VARIABLE).unwrap_or_default();
    match value.to_string_lossy().trim() {
        "" => Ok(None),
        "0" => Ok(Some(false)),
        "1" => Ok(Some(true)),
        _ => Err(io::Error::new(
            io::ErrorKind::InvalidInput,
            format!("{VARIABLE} must be 0 or 1, but is {value:?}"),
        )),
    }
}
