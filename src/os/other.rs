//! The requests on a system that takes none of them. `linux` says what each is for.

use std::ptr::NonNull;

pub(crate) enum Scheduling {}

impl Scheduling {
    pub(super) fn current() -> Option<Self> {
        None
    }

    pub(super) fn adopt(&self) {
        match *self {}
    }
}

pub(super) fn is_unfiltered() -> bool {
    false
}

pub(super) fn timer_slack() -> Option<u64> {
    None
}

pub(super) fn set_timer_slack(_nanos: u64) {}

pub(super) fn shorten_slice() {}

pub(crate) unsafe fn release_memory(_start: NonNull<u8>, _len: usize) {}
