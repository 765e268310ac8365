//! Promises about the process as a whole, and about threads that fail to start.
//!
//! A test that reads or changes the state of its process runs in one of its own.

#[path = "../support/mod.rs"]
mod support;

mod child;
mod failed_starts;
mod global_pool;
#[cfg(target_os = "linux")]
mod linux;
mod memory;
#[cfg(all(
    target_os = "linux",
    target_pointer_width = "64",
    not(skua_system_alloc)
))]
mod os_refusal;
#[cfg(target_os = "linux")]
mod os_threads;
mod workers_variable;
