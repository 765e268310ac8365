//! The requests as Linux takes them.

mod memory;
mod proc;
mod scheduling;

pub(crate) use memory::release_memory;
pub(crate) use scheduling::Scheduling;
pub(super) use scheduling::{is_unfiltered, set_timer_slack, shorten_slice, timer_slack};
