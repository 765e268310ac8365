//! A growing table whose places threads borrow, and which any thread scans without a lock.
//!
//! Thieves must find the queues of all other threads, but threads come and go. If a queue were
//! freed with its thread, every scan would need a lock or deferred reclamation. So a thread leases
//! a place here, and no place is moved or freed while the table lives. The worst that a scan can
//! meet is a place that has just been given back. The lowest free place is lent first, which keeps
//! scans short.

use std::ops::Deref;
use std::sync::OnceLock;

use crate::sync::Ordering::{Acquire, Release};
use crate::sync::{AtomicUsize, Mutex};

/// Segment `n` has `2^n` places, so these hold more places than there can be threads.
const SEGMENTS: usize = 32;

type Segment<T> = Box<[OnceLock<Box<T>>]>;

pub(crate) struct LeaseTable<T> {
    segments: [OnceLock<Segment<T>>; SEGMENTS],
    /// One past the highest place in use.
    len: AtomicUsize,
    /// Which places below `len` are in use.
    lent: Mutex<Vec<bool>>,
}

impl<T: Default> LeaseTable<T> {
    /// A table whose first `reserved` places are never lent. Their users reach them by `place`.
    pub(crate) fn new(reserved: usize) -> Self {
        let table = Self {
            segments: std::array::from_fn(|_| OnceLock::new()),
            len: AtomicUsize::new(reserved),
            lent: Mutex::new(vec![true; reserved]),
        };
        (0..reserved).for_each(|index| _ = table.place(index));
        table
    }

    /// Borrows a place that nobody else is using.
    pub(crate) fn lease(&self) -> Lease<'_, T> {
        let mut lent = self.lent.lock();
        let index = lent.iter().position(|lent| !lent).unwrap_or(lent.len());
        let place = self.place(index);
        if index == lent.len() {
            lent.push(true);
            // Release: pairs with the load in `len`.
            self.len.store(lent.len(), Release);
        }
        lent[index] = true;
        Lease {
            table: self,
            index,
            place,
        }
    }

    /// The place at `index`, which is made if it is new.
    pub(crate) fn place(&self, index: usize) -> &T {
        let (segment, offset) = locate(index);
        let allocate = || (0..1_usize << segment).map(|_| OnceLock::new()).collect();
        self.segments[segment].get_or_init(allocate)[offset].get_or_init(Box::default)
    }
}

impl<T> LeaseTable<T> {
    /// The places in use, and perhaps some free ones.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    /// As `iter`, without the place `own`. It starts at the next one, so that thieves do not all
    /// try the same victim first.
    #[inline]
    pub(crate) fn others(&self, own: usize) -> impl Iterator<Item = &T> {
        (own + 1..self.len())
            .chain(0..own)
            .filter_map(|index| self.get(index))
    }

    /// Every place that was ever in use.
    pub(crate) fn all(&self) -> impl Iterator<Item = &T> {
        (0..).map_while(|index| self.get(index))
    }

    #[inline]
    fn len(&self) -> usize {
        // Acquire: pairs with the stores in `lease` and in a lease's `drop`.
        self.len.load(Acquire)
    }

    #[inline]
    fn get(&self, index: usize) -> Option<&T> {
        let (segment, offset) = locate(index);
        Some(self.segments[segment].get()?[offset].get()?)
    }
}

/// The segment of a place, and its offset there.
#[inline]
fn locate(index: usize) -> (usize, usize) {
    let segment = (index + 1).ilog2() as usize;
    (segment, index + 1 - (1 << segment))
}

/// A borrowed place, which goes back when this is dropped.
pub(crate) struct Lease<'a, T> {
    table: &'a LeaseTable<T>,
    index: usize,
    place: &'a T,
}

impl<T> Lease<'_, T> {
    pub(crate) fn index(&self) -> usize {
        self.index
    }
}

impl<T> Deref for Lease<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.place
    }
}

impl<T> Drop for Lease<'_, T> {
    fn drop(&mut self) {
        let mut lent = self.table.lent.lock();
        lent[self.index] = false;
        while lent.last() == Some(&false) {
            lent.pop();
        }
        // Release: pairs with the load in `len`.
        self.table.len.store(lent.len(), Release);
    }
}
