//! The requests on a system that takes none of them. `linux` says what each is for.

#![allow(unsafe_code)]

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

#[derive(PartialEq)]
pub(crate) enum Affinity {}

impl Affinity {
    pub(crate) fn current() -> Option<Self> {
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

pub(super) fn shorten_slice() -> bool {
    false
}

pub(super) fn restore_slice() {}

pub(crate) unsafe fn release_memory(_start: NonNull<u8>, _len: usize) {}

/// The least that any system has.
pub(crate) fn page_size() -> usize {
    4096
}

pub(crate) fn address_space_limit() -> Option<usize> {
    None
}

pub(crate) fn mapped_bytes() -> Option<usize> {
    None
}

pub(crate) fn arena_bytes() -> (usize, usize) {
    (0, 0)
}

pub(crate) fn rename_thread(_name: &str) {}

pub(super) fn read_timer_slack() -> Option<std::time::Duration> {
    None
}

pub(super) fn sleep_until_the_past(_ago: std::time::Duration) {}
