//! All the state that the threads of one pool share.
//!
//! [`Scheduler`] holds it. What only one thread touches is not here, but in that thread's
//! `Worker` or `LocalDeque`.
//!
//! | Part | What it is |
//! |---|---|
//! | [`injector`] | the queues that any thread may push tasks to |
//! | [`remote`], [`heartbeat`] | what other threads see of a worker: its run queues, and what it is doing |
//! | [`subtask`], [`remote_deque`], [`tickets`], [`roles`] | the work of `join`, `scope` and the loops, as thieves see it |
//! | [`confined`] | the work of `Handle::run` and rayon, which only workers may run |
//! | [`demand`], [`cache`] | how many spare threads are wanted, and those that are idle |
//! | [`monitor_state`] | whether the monitor is awake |
//! | [`counts`] | counts of events, for the metrics and `wait_idle` |
//!
//! [`state`] puts these together. [`waking`] and [`enqueue`] are what any thread can do with them.

mod cache;
mod confined;
mod counts;
mod demand;
mod enqueue;
mod heartbeat;
mod injector;
mod monitor_state;
mod remote;
mod remote_deque;
mod roles;
mod state;
mod subtask;
mod tickets;
mod waking;

pub(super) use cache::ThreadCache;
pub(crate) use confined::{Errand, Wants};
pub(super) use heartbeat::{Activity, Heartbeat};
pub(super) use remote::Remote;
pub(super) use remote_deque::{DequeCounts, RemoteDeque};
pub(super) use roles::Role;
pub(crate) use state::Scheduler;
pub(crate) use subtask::{Call, Subtask, SubtaskHeader};
