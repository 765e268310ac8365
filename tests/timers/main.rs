//! Timers beyond the basics in `tests/promises`, one module for each topic.

#[path = "../support/mod.rs"]
mod support;

#[cfg(target_os = "linux")]
#[allow(dead_code, reason = "this binary uses only a part")]
#[path = "../process/child.rs"]
mod child;

#[cfg(target_os = "linux")]
mod fork;
mod intervals;
mod loops;
mod ready;
mod resets;
mod timeouts;
