//! The atomic word of the [sleep protocol](super::protocol). Its three fields share a word so that
//! a worker can check the JEC and count itself sleeping in one step, and a producer can read all
//! three at once.
//!
//! | Bits | Field |
//! |---|---|
//! | 0..16 | sleeping workers |
//! | 16..32 | inactive workers: those that search, and those that sleep |
//! | 32..64 | the jobs event counter (JEC): even once a worker is sleepy, odd after a post |
//!
//! Every access is SeqCst. The fences that order them against the queues are in the protocol.

use crate::sync::AtomicU64;
use crate::sync::Ordering::SeqCst;

const ONE_SLEEPING: u64 = 1;
const ONE_INACTIVE: u64 = 1 << 16;
const ONE_EVENT: u64 = 1 << 32;

/// A reading of the word.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counters(u64);

impl Counters {
    /// The most workers that the fields can count.
    pub(crate) const MAX_WORKERS: usize = u16::MAX as usize;

    #[inline]
    pub(crate) fn sleeping(self) -> usize {
        usize::from(self.0 as u16)
    }

    #[inline]
    pub(crate) fn inactive(self) -> usize {
        usize::from((self.0 / ONE_INACTIVE) as u16)
    }

    /// Whether new work would go unseen unless a sleeper is woken: one exists, and no worker is
    /// awake and searching.
    #[inline]
    pub(crate) fn needs_wake(self) -> bool {
        self.sleeping() > 0 && self.sleeping() == self.inactive()
    }

    #[inline]
    pub(super) fn events(self) -> u32 {
        (self.0 / ONE_EVENT) as u32
    }

    #[inline]
    fn is_sleepy(self) -> bool {
        self.events() & 1 == 0
    }
}

#[derive(Default)]
pub(super) struct AtomicCounters(AtomicU64);

impl AtomicCounters {
    #[inline]
    pub(super) fn load(&self) -> Counters {
        Counters(self.0.load(SeqCst))
    }

    pub(super) fn add_inactive(&self) {
        self.0.fetch_add(ONE_INACTIVE, SeqCst);
    }

    /// Returns the new value.
    pub(super) fn remove_inactive(&self) -> Counters {
        Counters(self.0.fetch_sub(ONE_INACTIVE, SeqCst) - ONE_INACTIVE)
    }

    /// Counts a sleeper, unless the JEC has moved on from `events`.
    pub(super) fn try_add_sleeping(&self, events: u32) -> bool {
        let add = |word| (Counters(word).events() == events).then(|| word + ONE_SLEEPING);
        self.0.fetch_update(SeqCst, SeqCst, add).is_ok()
    }

    pub(super) fn remove_sleeping(&self) {
        self.0.fetch_sub(ONE_SLEEPING, SeqCst);
    }

    /// Turns an odd JEC even, and returns the new value.
    pub(super) fn announce_sleepy(&self) -> Counters {
        self.advance_if(|counters| !counters.is_sleepy())
    }

    /// Turns an even JEC odd, and returns the new value. In a busy pool this only reads.
    #[inline]
    pub(super) fn announce_work(&self) -> Counters {
        self.advance_if(Counters::is_sleepy)
    }

    #[inline]
    fn advance_if(&self, due: impl Fn(Counters) -> bool) -> Counters {
        let advance = |word: u64| due(Counters(word)).then(|| word.wrapping_add(ONE_EVENT));
        match self.0.fetch_update(SeqCst, SeqCst, advance) {
            Ok(old) => Counters(old.wrapping_add(ONE_EVENT)),
            Err(unchanged) => Counters(unchanged),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_post_stops_a_sleepy_worker_every_time_and_across_the_wrap() {
        let counters = AtomicCounters(AtomicU64::new(u64::from(u32::MAX - 2) * ONE_EVENT));
        counters.add_inactive();
        for _ in 0..4 {
            let sleepy = counters.announce_sleepy().events();
            assert_eq!(counters.announce_sleepy().events(), sleepy);
            counters.announce_work();
            assert!(!counters.try_add_sleeping(sleepy));
        }
        assert!(!counters.load().needs_wake());
        assert!(counters.try_add_sleeping(counters.announce_sleepy().events()));
        assert!(counters.announce_work().needs_wake());
    }
}
