//! The requests as Linux takes them.

mod affinity;
mod memory;
mod name;
mod proc;
mod scheduling;

pub(crate) use affinity::Affinity;
pub(crate) use memory::{
    address_space_limit, arena_bytes, mapped_bytes, page_size, release_memory,
};
pub(crate) use name::rename_thread;
pub(crate) use scheduling::Scheduling;
pub(super) use scheduling::{
    is_unfiltered, read_timer_slack, restore_slice, set_timer_slack, shorten_slice,
    sleep_until_the_past, timer_slack,
};
