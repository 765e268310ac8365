//! Timers beyond the basics in `tests/promises`, one module for each topic.

#[path = "../support/mod.rs"]
mod support;

mod intervals;
mod loops;
mod ready;
mod resets;
mod timeouts;
