//! Sets of tasks, and the smaller calls around aborts, blocking and panics.

#[path = "../support/mod.rs"]
mod support;

mod abort_handle;
mod block_in_place;
mod io_errors;
mod is_aborted;
mod join_set;
mod join_set_endings;
mod join_set_limit;
mod on_panic;
mod sets;
