//! Three work-stealing deques behind one trait: skua's, crossbeam's and a locked one.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard};

use crossbeam_utils::CachePadded;

use crate::queue::{self, Pointer, Steal};

/// The side of a deque that all threads share.
pub trait Deque<P>: Default + Sync {
    /// Takes the owner's end, once.
    fn own(&self) -> impl Owner<P>;

    /// Takes the oldest entry. Gives up if there is none, or another thread wins it.
    fn steal(&self) -> Option<P>;
}

/// The end of a deque that belongs to one thread.
pub trait Owner<P> {
    fn push(&self, entry: P);

    /// Takes the newest entry.
    fn pop(&self) -> Option<P>;
}

impl<P: Pointer> Deque<P> for queue::Deque<P> {
    fn own(&self) -> impl Owner<P> {
        self.own()
    }

    #[inline]
    fn steal(&self) -> Option<P> {
        match self.steal(|| true) {
            Steal::Taken(entry) => Some(entry),
            Steal::Empty | Steal::Retry => None,
        }
    }
}

impl<P: Pointer> Owner<P> for queue::deque::DequeOwner<'_, P> {
    #[inline]
    fn push(&self, entry: P) {
        self.push(entry);
    }

    #[inline]
    fn pop(&self) -> Option<P> {
        self.pop()
    }
}

/// crossbeam-deque, with a last-in, first-out owner as in rayon.
pub struct Crossbeam<P> {
    stealer: crossbeam_deque::Stealer<P>,
    unclaimed: Mutex<Option<crossbeam_deque::Worker<P>>>,
}

impl<P> Default for Crossbeam<P> {
    fn default() -> Self {
        let worker = crossbeam_deque::Worker::new_lifo();
        Self {
            stealer: worker.stealer(),
            unclaimed: Mutex::new(Some(worker)),
        }
    }
}

impl<P: Send> Deque<P> for Crossbeam<P> {
    fn own(&self) -> impl Owner<P> {
        lock(&self.unclaimed).take().expect("one owner")
    }

    #[inline]
    fn steal(&self) -> Option<P> {
        self.stealer.steal().success()
    }
}

impl<P> Owner<P> for crossbeam_deque::Worker<P> {
    #[inline]
    fn push(&self, entry: P) {
        self.push(entry);
    }

    #[inline]
    fn pop(&self) -> Option<P> {
        self.pop()
    }
}

/// The baseline: a `VecDeque` in a mutex, on cache lines of its own as the others are.
pub struct Locked<P>(CachePadded<Mutex<VecDeque<P>>>);

impl<P> Default for Locked<P> {
    fn default() -> Self {
        Self(CachePadded::default())
    }
}

impl<P: Send> Deque<P> for Locked<P> {
    fn own(&self) -> impl Owner<P> {
        self
    }

    #[inline]
    fn steal(&self) -> Option<P> {
        lock(&self.0).pop_front()
    }
}

impl<P> Owner<P> for &Locked<P> {
    #[inline]
    fn push(&self, entry: P) {
        lock(&self.0).push_back(entry);
    }

    #[inline]
    fn pop(&self) -> Option<P> {
        lock(&self.0).pop_back()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("nothing panics under the lock")
}
