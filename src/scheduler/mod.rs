//! Decides which thread runs what, and when.
//!
//! Each folder has one subject, and imports only from the folders before it: [`forks`],
//! [`driver`], [`worker`], [`spares`], [`monitor`]. Across them run three tiers, of which the same holds:
//!
//! | Tier | Modules here | May touch |
//! |---|---|---|
//! | parts | `settings`, `growth`, `lanes`, `tally` | only themselves |
//! | state | `state` and `waking` (one pool), `current` (one thread) | the parts |
//! | behaviour | `submit`, `metrics`, `shutdown`, `start`, `global` | the state |
//!
//! [`Scheduler`]'s methods are in four files: questions in `state`, wakes in `waking`, the ways in
//! in `submit`, and the calls for spare threads in `spare::roles`.

#![deny(unsafe_code)]

mod deques;
mod io;
mod monitor;
mod spare;
mod threads;
mod worker;

#[allow(unsafe_code)]
pub(crate) mod current;
#[allow(unsafe_code)]
pub(crate) mod global;
mod growth;
mod injector;
mod metrics;
mod settings;
mod shutdown;
mod start;
mod state;
mod submit;
mod tally;
mod waking;

#[cfg(test)]
pub(crate) mod models;

pub(crate) use deques::local::LocalDeque;
pub(crate) use deques::subtask::{Call, Subtask, SubtaskHeader};
pub(crate) use io::backend::BlockedBudget;
pub(crate) use io::without_budget;
pub use metrics::Metrics;
pub use settings::Stall;
pub(crate) use settings::{Settings, StallHook};
pub(crate) use spare::away::Away;
pub(crate) use start::start;
pub(crate) use state::Scheduler;
pub use threads::Thread;
pub(crate) use worker::inline::{may_wait_uncovered, try_run_inline};
