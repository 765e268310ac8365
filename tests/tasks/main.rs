//! The life of a task: its result, its abort, its panic and its memory.

mod abort;
mod abort_handle;
mod dead_tasks;
mod io_errors;
mod is_aborted;
mod join_handle;
mod join_set;
mod on_panic;
mod peeks;
mod ready_handles;
mod running;
mod sets;
mod task_panics;
mod unwinding;

#[global_allocator]
static ALLOCATOR: support::heap::Counting = support::heap::Counting;
