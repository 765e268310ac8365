//! Decides which thread runs what, and when.
//!
//! The modules come in three tiers. Each imports only from those before it in this table.
//!
//! | Tier | Modules |
//! |---|---|
//! | parts | `threads`, `settings`, `crew`, `demand`, `alarm`, `lanes`, `turns`, `pulse`, `tally`, `seat`, `fork_ref`, `fork_deque`, `pacing` |
//! | state | `shared` (one pool), `forker` and `worker` (one thread), `current` |
//! | behaviour | `metrics`, `submit`, `pick`, `work`, `inline`, `spares`, `away`, `watch`, `shutdown`, `monitor`, `start`, `global` |

#![deny(unsafe_code)]

mod alarm;
mod away;
mod crew;
#[allow(unsafe_code)]
pub(crate) mod current;
mod demand;
mod fork_deque;
#[allow(unsafe_code)]
mod fork_ref;
mod forker;
pub(crate) mod global;
mod inline;
mod lanes;
mod metrics;
mod monitor;
mod pacing;
mod pick;
#[allow(unsafe_code)]
mod pulse;
mod seat;
mod settings;
mod shared;
mod shutdown;
mod spares;
mod start;
mod submit;
mod tally;
mod threads;
mod turns;
mod watch;
mod work;
mod worker;

#[cfg(test)]
pub(crate) mod models;

pub(crate) use away::Away;
pub(crate) use fork_ref::{Call, Fork, ForkHeader};
pub(crate) use forker::Forker;
pub use metrics::Metrics;
pub use settings::Stall;
pub(crate) use settings::{Settings, StallHook};
pub(crate) use shared::Scheduler;
pub use threads::Thread;
