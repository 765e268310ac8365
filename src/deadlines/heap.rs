//! A min-heap of deadlines, from which any entry can be removed.
//!
//! An entry lives in its timer and knows its place in the heap, so arming allocates nothing and
//! cancelling leaves nothing behind. Both take constant time on average.

use std::ptr::NonNull;
use std::task::Waker;
use std::time::Instant;

use crate::sync::UnsafeCell;

/// Four children halve the depth, and with it the entries that a sift must touch.
const ARITY: usize = 4;

/// A heap with no more room than this is not worth shrinking.
const KEPT_CAPACITY: usize = 256;

/// A timer's link to a heap. While it may be in one, only that heap touches it.
pub(super) struct Entry(UnsafeCell<Option<Armed>>);

struct Armed {
    place: usize,
    waker: Waker,
}

// SAFETY: `&Entry` gives access only through the unsafe methods of `Heap`, which need `&mut Heap`.
unsafe impl Sync for Entry {}

impl Entry {
    pub(super) fn new() -> Self {
        Self(UnsafeCell::new(None))
    }
}

#[derive(Clone, Copy)]
struct Node {
    deadline: Instant,
    entry: NonNull<Entry>,
}

// SAFETY: `Entry` is `Sync`, and its waker is `Send`.
unsafe impl Send for Node {}

#[derive(Default)]
pub(super) struct Heap {
    nodes: Vec<Node>,
}

impl Heap {
    pub(super) fn earliest(&self) -> Option<Instant> {
        self.nodes.first().map(|node| node.deadline)
    }

    /// # Safety
    /// `entry` is in no heap. It is neither moved nor freed while it is in this one.
    pub(super) unsafe fn insert(&mut self, entry: &Entry, deadline: Instant, waker: Waker) {
        let (place, entry) = (self.nodes.len(), NonNull::from(entry));
        self.nodes.push(Node { deadline, entry });
        // SAFETY: the entry is now in this heap.
        unsafe { self.edit(entry, |armed| *armed = Some(Armed { place, waker })) };
        self.settle(place);
    }

    /// Whether `entry` is in the heap, with a waker that does the same as `waker`.
    ///
    /// # Safety
    /// `entry` is in no other heap.
    pub(super) unsafe fn will_wake(&mut self, entry: &Entry, waker: &Waker) -> bool {
        let same =
            |armed: &mut Option<Armed>| armed.as_ref().is_some_and(|it| it.waker.will_wake(waker));
        // SAFETY: passed on from the caller.
        unsafe { self.edit(entry.into(), same) }
    }

    /// Takes `entry` out if it is in the heap, and returns its waker.
    ///
    /// # Safety
    /// `entry` is in no other heap.
    pub(super) unsafe fn remove(&mut self, entry: &Entry) -> Option<Waker> {
        // SAFETY: passed on from the caller.
        let Armed { place, waker } = unsafe { self.edit(entry.into(), Option::take) }?;
        self.nodes.swap_remove(place);
        if place < self.nodes.len() {
            self.settle(place);
        }
        if self.nodes.capacity() > KEPT_CAPACITY.max(4 * self.nodes.len()) {
            self.nodes.shrink_to(2 * self.nodes.len());
        }
        Some(waker)
    }

    /// Takes out the earliest entry if its deadline is `due`, and returns its waker.
    pub(super) fn pop_if(&mut self, due: impl FnOnce(Instant) -> bool) -> Option<Waker> {
        let first = self.nodes.first().filter(|node| due(node.deadline))?.entry;
        // SAFETY: an entry in the heap is alive. Its owner needs the heap before it can free it.
        unsafe { self.remove(first.as_ref()) }
    }

    /// Moves the node at `place` up or down to where it belongs.
    fn settle(&mut self, mut place: usize) {
        let node = self.nodes[place];
        loop {
            let parent = place.checked_sub(1).map(|before| before / ARITY);
            let up = parent.filter(|&parent| self.nodes[parent].deadline > node.deadline);
            let down = || {
                let first = place * ARITY + 1;
                let children = first..self.nodes.len().min(first + ARITY);
                let earliest = children.min_by_key(|&child| self.nodes[child].deadline);
                earliest.filter(|&child| self.nodes[child].deadline < node.deadline)
            };
            let Some(next) = up.or_else(down) else { break };
            self.put(place, self.nodes[next]);
            place = next;
        }
        self.put(place, node);
    }

    fn put(&mut self, place: usize, node: Node) {
        self.nodes[place] = node;
        let record = |armed: &mut Option<Armed>| armed.iter_mut().for_each(|it| it.place = place);
        // SAFETY: the entry is in this heap.
        unsafe { self.edit(node.entry, record) };
    }

    /// # Safety
    /// `entry` is alive, and in no other heap.
    unsafe fn edit<R>(
        &mut self,
        entry: NonNull<Entry>,
        f: impl FnOnce(&mut Option<Armed>) -> R,
    ) -> R {
        // SAFETY: `&mut self` is the only way to such an entry.
        unsafe { entry.as_ref().0.with_mut(|armed| f(&mut *armed)) }
    }
}
