//! Promises about the process as a whole, and about threads that fail to start.
//!
//! A test that reads or changes the state of its process runs in one of its own.

#[cfg(all(
    target_os = "linux",
    target_pointer_width = "64",
    not(skua_system_alloc)
))]
mod address_space;
#[cfg(target_os = "linux")]
mod affinity;
#[cfg(target_os = "linux")]
mod after_fork;
#[cfg(all(target_os = "linux", feature = "tokio"))]
mod descriptors;
mod failed_starts;
#[cfg(all(target_os = "linux", not(skua_system_alloc)))]
mod filters;
mod global_pool;
#[cfg(target_os = "linux")]
mod linux;
mod low_latency_variable;
mod memory;
#[cfg(all(
    target_os = "linux",
    target_pointer_width = "64",
    not(skua_system_alloc)
))]
mod os_refusal;
#[cfg(target_os = "linux")]
mod os_threads;
#[cfg(target_os = "linux")]
mod scheduling;
#[cfg(target_pointer_width = "32")]
mod small_address_space;
#[cfg(feature = "tracing")]
mod subscribers;
mod workers_variable;
