//! Sleeps, timeouts and intervals.

mod interval_grid;
mod intervals;
mod loops;
mod ready;
mod resets;
mod sleeps;
mod timeouts;
