//! The part of a forking thread that other threads can see.
//!
//! A waiter may run only forks that its own call is waiting for. To let it find them, a thread
//! whose deque is empty when it starts on a call's fork *tags* the deque with that call, until the
//! fork ends. All that it pushes in between is nested in that call. A waiter checks the tags
//! between reading an entry and claiming it, when the entry cannot have changed.

use std::ptr;
use std::sync::atomic::AtomicBool;

use crossbeam_utils::CachePadded;

use super::forkers::Lineage;
use super::subtask::{Call, Subtask};
use crate::queue::{Deque, Steal};
use crate::scheduler::tally::Count;
use crate::sleep::Parker;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicU64, AtomicUsize, MODEL};

/// One cache line of tags. Deeper calls share the last, which only hides forks from some waiters.
const TAGS: usize = if MODEL { 2 } else { 8 };

#[derive(Default)]
pub(crate) struct RemoteDeque {
    pub(crate) forks: Deque<Subtask>,
    /// While this is set, the owner's joins run both halves in place. Only the owner sets it, and
    /// anyone who could use a half clears it. It publishes nothing, so all accesses are relaxed.
    pub(crate) keep_halves: CachePadded<AtomicBool>,
    tags: CachePadded<[AtomicUsize; TAGS]>,
    pub(crate) counts: CachePadded<ForkCounts>,
    /// Where the owner sleeps on a latch.
    pub(crate) parker: Parker,
    /// The call that the owner waits for while it sleeps, or zero. It publishes nothing, so all
    /// accesses are relaxed.
    awaited: AtomicUsize,
    pub(crate) lineage: Lineage,
}

#[derive(Default)]
pub(crate) struct ForkCounts {
    /// Tells the monitor that the owner is getting on with its own forks.
    pub(crate) moves: Count,
    pub(crate) steals: Count,
    /// The position behind the newest scoped job in the deque. It publishes nothing, and is
    /// stored before the fence that announces the job.
    pub(crate) jobs_end: AtomicU64,
}

impl RemoteDeque {
    /// Asks the owner to offer halves again.
    #[inline]
    pub(crate) fn ask_for_halves(&self) {
        if self.keep_halves.load(Relaxed) {
            self.keep_halves.store(false, Relaxed);
        }
    }

    /// Tags the deque during `f`. For the owner, with the deque empty, inside `depth` other tags.
    pub(crate) fn tagged<R>(&self, depth: usize, call: Call, f: impl FnOnce() -> R) -> R {
        let tag = &self.tags[depth.min(TAGS - 1)];
        let outer = tag.load(Relaxed);
        // Release: pairs with the load in `has_tag`. A thief that sees the tag is ordered after
        // the deque was empty, so its claim of an older entry fails.
        tag.store(call.0.addr().get(), Release);
        let result = f();
        // A thief that sees a later push sees this too, through the deque's own fence.
        tag.store(outer, Release);
        result
    }

    /// Takes the oldest fork, if it is nested in `call`. Any fork will do without a call.
    #[inline]
    pub(crate) fn steal(&self, call: Option<Call>) -> Option<Subtask> {
        let wanted = || call.is_none_or(|call| self.serves(call));
        if !wanted() {
            return None;
        }
        self.ask_for_halves();
        while self.forks.len() > 0 {
            match self.forks.steal(wanted) {
                Steal::Taken(fork) => return Some(fork),
                Steal::Empty => break,
                Steal::Retry => {}
            }
        }
        None
    }

    /// Whether a scoped job may be among the forks.
    pub(crate) fn has_jobs(&self) -> bool {
        self.forks
            .has_older_than(self.counts.jobs_end.load(Relaxed))
    }

    /// Whether forks that are nested in `call` were on offer a moment ago.
    pub(crate) fn has_forks_of(&self, call: Call) -> bool {
        self.serves(call) && self.forks.len() > 0
    }

    /// Says which call the owner sleeps for.
    pub(crate) fn set_awaited(&self, call: Option<Call>) {
        let address = call.map_or(0, |call| call.0.addr().get());
        self.awaited.store(address, Relaxed);
    }

    /// Wakes the owner if it sleeps for a call that `busy` serves.
    pub(crate) fn wake_to_help(&self, busy: &RemoteDeque) {
        let awaited = self.awaited.load(Relaxed);
        if awaited != 0 && !ptr::eq(self, busy) && busy.has_tag(awaited) {
            self.parker.unpark();
        }
    }

    fn serves(&self, call: Call) -> bool {
        self.has_tag(call.0.addr().get())
    }

    fn has_tag(&self, address: usize) -> bool {
        // Acquire: pairs with the stores in `tagged`.
        self.tags.iter().any(|tag| tag.load(Acquire) == address)
    }
}
