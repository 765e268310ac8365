//! Ordinary programs neither stall, nor grow without bound, nor break in a forked child.
//!
//! Each test counts turns, threads, items or live bytes. Where it needs work that takes a while,
//! that work sleeps in the OS, which the pool cannot tell from computing.

#[path = "../support/mod.rs"]
mod support;

#[allow(dead_code, reason = "this binary uses only a part")]
#[path = "../process/child.rs"]
mod child;
#[cfg(target_os = "linux")]
mod forking;
mod heap;
mod shapes;

#[cfg(target_os = "linux")]
mod forked;
mod idle_cores;
mod ready_handles;
mod spent_work;
mod threads;
mod trees;
mod turns;
mod unwinding;
mod waiters;
