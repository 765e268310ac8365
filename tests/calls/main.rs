//! Sets of tasks, and the smaller calls around aborts, blocking and panics.

#[path = "../support/mod.rs"]
mod support;

#[cfg(target_os = "linux")]
#[allow(dead_code, reason = "this binary uses only a part")]
#[path = "../process/child.rs"]
mod child;
#[cfg(target_os = "linux")]
#[path = "../cliffs/forking.rs"]
mod forking;

mod abort_handle;
mod block_in_place;
#[cfg(target_os = "linux")]
mod block_on_forked;
mod io_errors;
mod is_aborted;
mod join_set;
mod join_set_endings;
#[cfg(target_os = "linux")]
mod join_set_forked;
mod join_set_limit;
mod on_panic;
mod peeks;
mod sets;
