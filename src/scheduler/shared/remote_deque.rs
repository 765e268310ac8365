//! A thread's deque of subtasks, as other threads see it.
//!
//! In rayon, a thread that waits in `join` runs any job that it can find. That can deadlock on a lock
//! which the waiter holds, and can overflow its stack. Here a waiter runs only subtasks that its own
//! call is waiting for, so it needs a way to recognise them.
//!
//! A thread whose deque is empty when it starts on a call's subtask *tags* the deque with that call,
//! until the subtask ends. All that it pushes in between is nested in that call. A waiter steals only
//! from deques that have its tag. It checks the tags between reading an entry and claiming it, so a
//! claim that succeeds was made while the tag applied to that entry.
//!
//! [Confined](super::confined) subtasks are kept from other threads in the same way. The owner says
//! from which position on its entries are confined, and a thief checks that before it claims one.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossbeam_utils::CachePadded;

use super::counts::Count;
use super::roles::Lineage;
use super::subtask::{Call, Subtask};
use crate::queue::{Deque, Steal};
use crate::sleep::Parker;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicU64, AtomicUsize, MODEL};

/// One cache line of tags. Deeper calls share the last, which only keeps some waiters from helping.
const TAGS: usize = if MODEL { 2 } else { 8 };

#[derive(Default)]
pub(crate) struct RemoteDeque {
    pub(crate) subtasks: Deque<Subtask>,
    /// While this is set, the owner's joins call both halves in place, and push nothing. Only the
    /// owner sets it, and any thread that could use a half clears it. It publishes nothing, so all
    /// accesses are relaxed.
    pub(crate) keep_halves: CachePadded<AtomicBool>,
    tags: CachePadded<[AtomicUsize; TAGS]>,
    confined_from: ConfinedFrom,
    pub(crate) counts: CachePadded<DequeCounts>,
    /// Where the owner sleeps while it waits for a stolen subtask.
    pub(crate) parker: Parker,
    /// The call that the owner waits for while it sleeps, or zero. It publishes nothing, so all
    /// accesses are relaxed.
    awaited: AtomicUsize,
    pub(crate) lineage: Lineage,
    /// The calls whose stolen subtasks the owner is in, if it is no worker. Tags can miss a call, which
    /// for a thief only costs time. But an owner that hands a closure to the workers may find all of
    /// them waiting for these calls, so here none may be missed. It is std's lock, since no loom model
    /// switches threads while it is held.
    stolen_calls: Mutex<Vec<usize>>,
    /// One more than the owner's index if it is a worker, or else zero. Only that worker acts on a
    /// match, and it has stored the value itself, so all accesses are relaxed.
    worker: std::sync::atomic::AtomicUsize,
}

/// The position of the first confined entry.
struct ConfinedFrom(AtomicU64);

/// A position that no deque reaches.
const NEVER: u64 = i64::MAX as u64;

impl Default for ConfinedFrom {
    fn default() -> Self {
        Self(AtomicU64::new(NEVER))
    }
}

/// A subtask that a thief has claimed.
pub(crate) struct Stolen {
    pub(crate) subtask: Subtask,
    /// Whether only workers may run it, and so also the subtasks that are nested in it.
    pub(crate) is_confined: bool,
}

/// What the owner writes as it goes.
#[derive(Default)]
pub(crate) struct DequeCounts {
    /// Pushes, and pops of scoped jobs. While it changes, the monitor leaves the deque to its owner.
    pub(crate) moves: Count,
    pub(crate) steals: Count,
    /// The owner keeps no halves until `moves` has reached this. It is here so that it outlasts a
    /// guest's call. It is std's, since no loom model depends on it, and all accesses are relaxed.
    pub(crate) offers_until: std::sync::atomic::AtomicU64,
    /// The position just after the newest scoped job. It publishes nothing, so all accesses are
    /// relaxed, and it is stored before the job is announced.
    pub(crate) jobs_end: AtomicU64,
}

impl RemoteDeque {
    /// Asks the owner to push its halves again.
    #[inline]
    pub(crate) fn ask_for_halves(&self) {
        // The load spares the owner a cache miss at each search.
        if self.keep_halves.load(Relaxed) {
            self.keep_halves.store(false, Relaxed);
        }
    }

    /// Tags the deque with `call` during `f`. It is for the owner, while the deque is empty and has
    /// `depth` other tags.
    pub(crate) fn tagged<R>(&self, depth: usize, call: Call, f: impl FnOnce() -> R) -> R {
        let tag = &self.tags[depth.min(TAGS - 1)];
        // Relaxed: only the owner writes it.
        let outer = tag.load(Relaxed);
        // Release: pairs with the load in `has_tag`. A thief that sees the tag is ordered after
        // the deque was empty, so its claim of an older entry fails.
        tag.store(call.0.addr().get(), Release);
        let result = f();
        // Release: as above. A thief that sees a later push sees this too, through that push.
        tag.store(outer, Release);
        result
    }

    /// Lists `call` during `f`, which does not unwind. It is for an owner that is no worker.
    pub(crate) fn in_stolen<R>(&self, call: Call, f: impl FnOnce() -> R) -> R {
        self.stolen_calls().push(call.0.addr().get());
        let result = f();
        self.stolen_calls().pop();
        result
    }

    fn stolen_calls(&self) -> MutexGuard<'_, Vec<usize>> {
        (self.stolen_calls.lock()).unwrap_or_else(PoisonError::into_inner)
    }

    /// Says which worker the owner is.
    pub(crate) fn set_worker(&self, index: Option<usize>) {
        self.worker.store(index.map_or(0, |it| it + 1), Relaxed);
    }

    /// Whether the calling thread, which is the worker at `index`, owns this deque.
    pub(crate) fn is_of_worker(&self, index: usize) -> bool {
        self.worker.load(Relaxed) == index + 1
    }

    /// Confines the entries from `position` on, or none. It is for the owner, before it pushes the
    /// first of them and after the last has gone.
    #[inline]
    pub(crate) fn confine_from(&self, position: Option<u64>) {
        // Release: pairs with the load in `offers_confined`, as the stores in `tagged` do.
        let position = position.unwrap_or(NEVER);
        self.confined_from.0.store(position, Release);
    }

    /// Whether the oldest entry is confined, or the next one will be if there is none.
    #[inline]
    pub(crate) fn offers_confined(&self) -> bool {
        // Acquire: pairs with the store in `confine_from`.
        let position = self.confined_from.0.load(Acquire);
        position != NEVER && !self.subtasks.has_older_than(position)
    }

    /// Takes the oldest subtask, if it is nested in `call`. With no call given, any subtask will do.
    /// Only a thief that `is_worker` takes a confined one.
    #[inline]
    pub(crate) fn steal(&self, call: Option<Call>, is_worker: bool) -> Option<Stolen> {
        let is_confined = Cell::new(false);
        let wanted = || {
            call.is_none_or(|call| self.serves(call)) && {
                is_confined.set(self.offers_confined());
                is_worker || !is_confined.get()
            }
        };
        if !wanted() {
            return None;
        }
        self.ask_for_halves();
        while self.subtasks.len() > 0 {
            match self.subtasks.steal(wanted) {
                Steal::Taken(subtask) => {
                    let is_confined = is_confined.get();
                    return Some(Stolen {
                        subtask,
                        is_confined,
                    });
                }
                Steal::Empty => break,
                Steal::Retry => {}
            }
        }
        None
    }

    /// Whether a scoped job may be among the subtasks.
    pub(crate) fn has_jobs(&self) -> bool {
        let jobs_end = self.counts.jobs_end.load(Relaxed);
        self.subtasks.has_older_than(jobs_end)
    }

    /// Whether `steal` would have found a subtask that is nested in `call`, a moment ago.
    pub(crate) fn has_subtasks_of(&self, call: Call, is_worker: bool) -> bool {
        self.serves(call) && self.subtasks.len() > 0 && (is_worker || !self.offers_confined())
    }

    /// Says which call the owner sleeps for.
    pub(crate) fn set_awaited(&self, call: Option<Call>) {
        let address = call.map_or(0, |call| call.0.addr().get());
        self.awaited.store(address, Relaxed);
    }

    /// Wakes the owner if it sleeps for a call that `busy` is tagged with.
    pub(super) fn wake_to_help(&self, busy: &RemoteDeque) {
        self.wake_if(|awaited| !ptr::eq(self, busy) && busy.has_tag(awaited));
    }

    /// Wakes the owner if it sleeps for a call that the owner of `caller` is in.
    pub(super) fn wake_for_handoff(&self, caller: &RemoteDeque) {
        self.wake_if(|awaited| caller.is_in_address(awaited));
    }

    fn wake_if(&self, matches: impl FnOnce(usize) -> bool) {
        let awaited = self.awaited.load(Relaxed);
        if awaited != 0 && matches(awaited) {
            self.parker.unpark();
        }
    }

    /// Whether what the owner is doing is nested in `call`. It is for an owner that waits for a
    /// closure which it has handed over.
    pub(super) fn is_in(&self, call: Call) -> bool {
        self.is_in_address(call.0.addr().get())
    }

    fn is_in_address(&self, address: usize) -> bool {
        self.has_tag(address) || self.stolen_calls().contains(&address)
    }

    fn serves(&self, call: Call) -> bool {
        self.has_tag(call.0.addr().get())
    }

    fn has_tag(&self, address: usize) -> bool {
        // Acquire: pairs with the stores in `tagged`.
        self.tags.iter().any(|tag| tag.load(Acquire) == address)
    }
}
