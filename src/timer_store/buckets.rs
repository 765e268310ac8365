//! Entries by the time at which they are fired: an ordered map of lists.
//!
//! The lists run through the entries, which live in their timers. So cancelling leaves nothing
//! behind, and the map has one item for each time in use, however many timers share it.

use std::collections::BTreeMap;
use std::ptr::NonNull;

use super::entry::{Entry, Links};
use super::grid::{NEVER, Nanos};

#[derive(Default)]
pub(super) struct Buckets(BTreeMap<Nanos, Bucket>);

/// The ends of a list that is never empty, oldest first.
struct Bucket {
    first: NonNull<Entry>,
    last: NonNull<Entry>,
}

// SAFETY: `Entry` is `Sync`.
unsafe impl Send for Bucket {}

impl Buckets {
    /// The time of the first bucket, or [`NEVER`].
    pub(super) fn earliest(&self) -> Nanos {
        self.0.first_key_value().map_or(NEVER, |(&time, _)| time)
    }

    /// # Safety
    /// `entry` is in no bucket. It is neither moved nor freed while it is in this one.
    pub(super) unsafe fn push(&mut self, bucket: Nanos, entry: NonNull<Entry>) {
        let mut previous = None;
        let append = |ends: &mut Bucket| previous = Some(std::mem::replace(&mut ends.last, entry));
        self.0.entry(bucket).and_modify(append).or_insert(Bucket {
            first: entry,
            last: entry,
        });
        // SAFETY: both entries are in these buckets.
        unsafe {
            self.edit(entry, |links| {
                *links = Links {
                    bucket,
                    previous,
                    next: None,
                }
            });
            if let Some(previous) = previous {
                self.edit(previous, |links| links.next = Some(entry));
            }
        }
    }

    /// # Safety
    /// `entry` is in these buckets.
    pub(super) unsafe fn remove(&mut self, entry: NonNull<Entry>) {
        // SAFETY: passed on from the caller.
        let Links {
            bucket,
            previous,
            next,
        } = unsafe { self.edit(entry, |links| *links) };
        if let Some(previous) = previous {
            // SAFETY: its neighbours are in these buckets too.
            unsafe { self.edit(previous, |links| links.next = next) };
        }
        if let Some(next) = next {
            // SAFETY: as above.
            unsafe { self.edit(next, |links| links.previous = previous) };
        }
        match (previous, next) {
            (Some(_), Some(_)) => {}
            (Some(previous), None) => self.ends(bucket).last = previous,
            (None, Some(next)) => self.ends(bucket).first = next,
            (None, None) => _ = self.0.remove(&bucket),
        }
    }

    /// Takes out the oldest entry of the first bucket, if the time of that has come.
    pub(super) fn pop(&mut self, now: Nanos) -> Option<NonNull<Entry>> {
        let (_, ends) = self.0.first_key_value().filter(|(time, _)| **time <= now)?;
        let first = ends.first;
        // SAFETY: it is in these buckets.
        unsafe { self.remove(first) };
        Some(first)
    }

    fn ends(&mut self, bucket: Nanos) -> &mut Bucket {
        self.0
            .get_mut(&bucket)
            .expect("a bucket outlives its entries")
    }

    /// # Safety
    /// `entry` is in these buckets.
    unsafe fn edit<R>(&mut self, entry: NonNull<Entry>, f: impl FnOnce(&mut Links) -> R) -> R {
        // SAFETY: such an entry is alive, and `&mut self` is the only way to its links.
        unsafe { entry.as_ref().links.with_mut(|links| f(&mut *links)) }
    }
}
