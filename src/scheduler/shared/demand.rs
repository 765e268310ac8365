//! How many spare threads of one duty are wanted, and how many are on duty.
//!
//! A spare thread may decide to retire at the moment that it is wanted again. If the two counts
//! were apart, each side could miss the other, and nobody would be left. So they share a word:
//! either the thread sees that it is wanted, or the caller sees that it must call another.
//!
//! Every update of the word is `AcqRel` and every load `Acquire`, and each pairs with the update
//! before it.

use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{AtomicBool, AtomicU64};

const ONE_ON_DUTY: u64 = 1;
const ONE_WANTED: u64 = 1 << 32;

pub(crate) struct Demand {
    word: AtomicU64,
    limit: usize,
    /// Set when a thread did not start, so that the monitor does not try again at once. It publishes
    /// nothing, so all accesses are relaxed.
    start_failed: AtomicBool,
}

/// A reading of the word.
#[derive(Clone, Copy)]
pub(crate) struct Headcount {
    pub(crate) wanted: usize,
    pub(crate) on_duty: usize,
}

impl Headcount {
    #[inline]
    fn of(word: u64) -> Self {
        Self {
            wanted: (word / ONE_WANTED) as usize,
            on_duty: (word % ONE_WANTED) as usize,
        }
    }

    pub(crate) fn is_short(self) -> bool {
        self.on_duty < self.wanted
    }

    #[inline]
    pub(crate) fn has_surplus(self) -> bool {
        self.on_duty > self.wanted
    }
}

impl Demand {
    pub(crate) fn new(limit: usize) -> Self {
        Self {
            word: AtomicU64::new(0),
            limit,
            start_failed: AtomicBool::new(false),
        }
    }

    #[inline]
    pub(crate) fn headcount(&self) -> Headcount {
        Headcount::of(self.word.load(Acquire))
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    pub(crate) fn want_one_more(&self) {
        self.word.fetch_add(ONE_WANTED, AcqRel);
    }

    pub(crate) fn want_one_fewer(&self) {
        self.word.fetch_sub(ONE_WANTED, AcqRel);
    }

    pub(crate) fn want(&self, count: usize) {
        self.update(|word, now| {
            (now.wanted != count).then_some(word % ONE_WANTED + count as u64 * ONE_WANTED)
        });
    }

    /// Puts one more thread on duty if one is wanted and allowed. The caller must then get a
    /// thread from the cache.
    #[inline]
    pub(crate) fn try_enlist(&self) -> bool {
        self.update(|word, now| {
            (now.is_short() && now.on_duty < self.limit).then(|| word + ONE_ON_DUTY)
        })
    }

    /// Takes the caller off duty if there are more than wanted.
    #[inline]
    pub(crate) fn try_retire(&self) -> bool {
        self.update(|word, now| now.has_surplus().then(|| word - ONE_ON_DUTY))
    }

    /// Takes one thread off duty, wanted or not.
    pub(crate) fn leave(&self) {
        self.word.fetch_sub(ONE_ON_DUTY, AcqRel);
    }

    /// Takes a thread off duty that was enlisted, but could not be started.
    pub(crate) fn note_failed_start(&self) {
        self.start_failed.store(true, Relaxed);
        self.leave();
    }

    /// Whether a start has failed since the last call.
    pub(crate) fn take_failed_start(&self) -> bool {
        self.start_failed.load(Relaxed) && self.start_failed.swap(false, Relaxed)
    }

    #[inline]
    fn update(&self, change: impl Fn(u64, Headcount) -> Option<u64>) -> bool {
        let change = |word| change(word, Headcount::of(word));
        self.word.fetch_update(AcqRel, Acquire, change).is_ok()
    }
}
