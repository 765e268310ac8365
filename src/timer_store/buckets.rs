//! A shard's armed timers, sorted by the time at which they are to fire.
//!
//! Timers whose deadlines round to the same time share a *bucket*, which is an intrusive list. An
//! ordered map holds the buckets. So the map has one item for each distinct time, however many
//! timers there are, and a cancelled timer leaves nothing behind, as it would in a heap.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ptr::NonNull;

use super::entry::TimerEntry;
use super::grid::{NEVER, Nanos};
use crate::queue::LinkedList;

/// No list in the map is empty.
#[derive(Default)]
pub(super) struct Buckets(BTreeMap<Nanos, LinkedList<NonNull<TimerEntry>>>);

// SAFETY: it holds only pointers to entries, which are `Sync`.
unsafe impl Send for Buckets {}

impl Buckets {
    /// The time of the first bucket, or [`NEVER`].
    pub(super) fn earliest(&self) -> Nanos {
        self.0.first_key_value().map_or(NEVER, |(&time, _)| time)
    }

    /// # Safety
    /// `entry` is in no bucket. It is neither moved nor freed while it is in this one.
    pub(super) unsafe fn push(&mut self, time: Nanos, entry: NonNull<TimerEntry>) {
        // SAFETY: the entry stays alive, and from here on `&mut self` is the only way to its bucket
        // and its links.
        unsafe {
            entry.as_ref().bucket.with_mut(|bucket| *bucket = time);
            self.0.entry(time).or_default().push(entry);
        }
    }

    /// # Safety
    /// `entry` is in these buckets.
    pub(super) unsafe fn remove(&mut self, entry: NonNull<TimerEntry>) {
        // SAFETY: such an entry is alive, and `&mut self` is the only way to its bucket.
        let time = unsafe { entry.as_ref().bucket.with(|bucket| *bucket) };
        let list = self
            .0
            .get_mut(&time)
            .expect("a bucket outlives its entries");
        // SAFETY: `push` put the entry in this list.
        unsafe { list.remove(entry) };
        if list.oldest().is_none() {
            self.0.remove(&time);
        }
    }

    /// Takes out the oldest entry of the first bucket, if the time of that bucket has come.
    pub(super) fn pop(&mut self, now: Nanos) -> Option<NonNull<TimerEntry>> {
        let mut first = self.0.first_entry().filter(|first| *first.key() <= now)?;
        let entry = first.get().oldest()?;
        // SAFETY: the entry is in this list.
        unsafe { first.get_mut().remove(entry) };
        if first.get().oldest().is_none() {
            first.remove();
        }
        Some(entry)
    }
}
