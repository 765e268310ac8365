//! What skua asks of the operating system beyond std.
//!
//! [`fork`] and [`loader`] keep skua from hanging. Every other request only affects speed, memory or a
//! name. So a refusal is ignored, and off Linux nothing is asked.

mod fork;
mod latency;
mod loader;
mod per_process;
mod per_thread;
mod threads;
mod timed_wait;

#[cfg_attr(all(target_os = "linux", not(miri)), path = "linux/mod.rs")]
#[cfg_attr(not(all(target_os = "linux", not(miri))), path = "other.rs")]
mod system;

#[cfg(all(feature = "tokio", not(test)))]
pub(crate) use fork::ForkHandlers;
pub(crate) use fork::{generation, watch_forks};
pub(crate) use latency::{Tuner, favour_latency, low_latency_variable, with_usual_slack};
pub(crate) use loader::holds_loader_lock;
pub(crate) use per_process::PerProcess;
pub(crate) use per_thread::{Key, PerThread, Restore};
pub(crate) use system::{
    Affinity, Scheduling, address_space_limit, arena_bytes, mapped_bytes, page_size,
    release_memory, rename_thread,
};
pub(crate) use threads::{HAS_THREADS, NO_THREADS, require_threads};
pub(crate) use timed_wait::wait_until;
