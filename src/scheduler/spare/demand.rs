//! How many spare threads of one kind are wanted, and how many are on duty.
//!
//! Both counts share a word, so that a thread cannot retire just as it is wanted again without
//! the other side seeing that it must call a new one. Every update is `AcqRel` and every load
//! `Acquire`, and each pairs with the update before it.

use crate::sync::AtomicU64;
use crate::sync::Ordering::{AcqRel, Acquire};

const ONE_ON_DUTY: u64 = 1;
const ONE_WANTED: u64 = 1 << 32;

pub(crate) struct Demand {
    word: AtomicU64,
    limit: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Staffing {
    pub(crate) wanted: usize,
    pub(crate) on_duty: usize,
}

impl Staffing {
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
        }
    }

    #[inline]
    pub(crate) fn staffing(&self) -> Staffing {
        Staffing::of(self.word.load(Acquire))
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

    /// Puts one more thread on duty if one is wanted and allowed. The caller must then call it.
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

    #[inline]
    fn update(&self, change: impl Fn(u64, Staffing) -> Option<u64>) -> bool {
        let change = |word| change(word, Staffing::of(word));
        self.word.fetch_update(AcqRel, Acquire, change).is_ok()
    }
}
