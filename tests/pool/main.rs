//! A pool from its settings to its shutdown.

mod bad_settings;
mod current_pool;
mod drop_anywhere;
mod metrics;
mod misuse;
mod shutdown;
mod shutdown_races;
mod stale_handle;
mod threads;
mod traits;
mod wait_idle;
