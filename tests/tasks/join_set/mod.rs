//! Sets of tasks.

mod endings;
#[cfg(target_os = "linux")]
mod forked;
mod limit;
mod results;
