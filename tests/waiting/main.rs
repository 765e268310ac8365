//! Threads that block: what they run meanwhile, and who takes their place.

mod block_in_place;
mod blocking;
mod helping;
mod own_work;
mod stand_ins;
mod thread_counts;
