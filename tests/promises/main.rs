//! What the public API promises, one module for each topic.

#[path = "../support/mod.rs"]
mod support;

mod abort;
mod bad_settings;
mod blocking;
mod bounds;
mod current_pool;
mod drop_anywhere;
mod fairness;
mod fork_panics;
mod forks;
mod interval;
mod join_handle;
mod loops;
mod metrics;
mod misuse;
mod priorities;
mod rescue;
mod running;
mod scope;
mod shutdown;
mod shutdown_races;
mod side_by_side;
mod stale_handle;
mod stalls;
mod stand_ins;
mod standby;
mod task_panics;
mod threads;
mod timers;
mod wait_idle;
mod waiting;
