//! The monitor: the one thread of a pool that runs no task, and so is never held up by one.
//!
//! It is what Go calls sysmon. It fires the timers, and while any worker is busy it looks at all of
//! them once a millisecond. Each such look is a *tick*. It moves the tasks from behind a worker that
//! is in a long turn, and calls spare threads when every worker is. At the end it shuts the pool down.
//!
//! It only moves work and calls threads, so no task is lost or runs twice if it is late.
//!
//! [`run`] is its loop, [`watch`] is one tick, and [`staffing`] decides on the spare threads.

pub(super) mod run;
mod staffing;
pub(super) mod watch;

pub(crate) use run::timer_shard;
