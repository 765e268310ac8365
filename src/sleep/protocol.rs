//! The jobs event counter (JEC) protocol, by which idle workers sleep and no wake is lost.
//!
//! A worker that runs out of work:
//! 1. counts itself inactive, and searches for a while;
//! 2. grows sleepy: makes the JEC even, and remembers it;
//! 3. searches once more;
//! 4. under its own mutex, counts itself sleeping, unless the JEC has moved;
//! 5. fences, takes a last look at every queue, and either undoes 4 or blocks;
//! 6. once it has work, stops counting as inactive. If it was the last searcher it fences, and
//!    wakes sleepers for what is still queued.
//!
//! A poster publishes its work, fences, makes the JEC odd, and wakes a sleeper unless a worker is
//! searching.
//!
//! # Why no wake is lost
//! The fences fall in one order. If the poster's comes before a worker's in step 5, the last look
//! sees the work. If it comes after, the poster sees that worker counted as sleeping, and either
//! wakes one or sees a searcher. That searcher has yet to pass step 5 or 6, and the same argument
//! applies there. The JEC turns a sleepy worker back early, and so also covers, in practice, the
//! posters that do not fence: a `join` or a poll, whose thread runs the work if nobody else does.

use crossbeam_utils::CachePadded;

use super::counters::{AtomicCounters, Counters};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicBool, Condvar, Mutex, fence};

/// What one worker blocks on.
#[derive(Default)]
pub(crate) struct Sleeper {
    /// False only if the worker is not counted as sleeping, which spares a waker the lock.
    may_be_asleep: AtomicBool,
    blocked: Mutex<bool>,
    woken: Condvar,
}

/// The state that the workers of one pool share.
#[derive(Default)]
pub(crate) struct Sleepers {
    counters: CachePadded<AtomicCounters>,
}

impl Sleepers {
    /// Step 1.
    pub(crate) fn start_search(&self) -> Search<'_> {
        self.counters.add_inactive();
        Search {
            sleepers: self,
            sleepy_at: None,
        }
    }

    /// Announces work that has just been published. The caller must wake a sleeper if the result
    /// [needs it](Counters::needs_wake).
    #[inline]
    pub(crate) fn post(&self) -> Counters {
        // Pairs with the fences in `Search::rest` and `Search::end`.
        fence(SeqCst);
        self.post_unfenced()
    }

    /// As `post`, for work that the caller will do itself if the announcement is missed.
    #[inline]
    pub(crate) fn post_unfenced(&self) -> Counters {
        self.counters.announce_work()
    }

    pub(crate) fn counters(&self) -> Counters {
        self.counters.load()
    }

    /// Wakes `sleeper`, and returns whether it was asleep. It counts as searching from
    /// this moment, so that the next poster need not wake another.
    pub(crate) fn wake(&self, sleeper: &Sleeper) -> bool {
        // Relaxed: it is set before the count that the caller has read, which publishes it.
        if !sleeper.may_be_asleep.load(Relaxed) {
            return false;
        }
        // A worker between steps 4 and 5 is counted but not yet blocked, so this waits for it.
        let mut blocked = sleeper.blocked.lock();
        if !*blocked {
            return false;
        }
        *blocked = false;
        self.counters.remove_sleeping();
        drop(blocked);
        sleeper.woken.notify_one();
        true
    }
}

/// A worker's time without work.
#[must_use = "a search counts as inactive until it is ended"]
pub(crate) struct Search<'a> {
    sleepers: &'a Sleepers,
    sleepy_at: Option<u32>,
}

impl Search<'_> {
    /// Whether the next `rest` may block.
    pub(crate) fn is_sleepy(&self) -> bool {
        self.sleepy_at.is_some()
    }

    /// Takes the next step towards sleep; the caller searches between calls. Returns whether the
    /// thread blocked. `has_work` is the last look, and must cover every reason to stay awake.
    pub(crate) fn rest(&mut self, sleeper: &Sleeper, has_work: impl FnOnce() -> bool) -> bool {
        let counters = &self.sleepers.counters;
        let Some(events) = self.sleepy_at.take() else {
            self.sleepy_at = Some(counters.announce_sleepy().events());
            return false;
        };

        let mut blocked = sleeper.blocked.lock();
        // Relaxed: see the load in `Sleepers::wake`.
        sleeper.may_be_asleep.store(true, Relaxed);
        if counters.try_add_sleeping(events) {
            // Pairs with the fence in `Sleepers::post`.
            fence(SeqCst);
            *blocked = !has_work();
            if !*blocked {
                counters.remove_sleeping();
            }
        }
        let slept = *blocked;
        while *blocked {
            blocked = sleeper.woken.wait(blocked, None);
        }
        sleeper.may_be_asleep.store(false, Relaxed);
        slept
    }

    /// Step 6. If the result [needs a wake](Counters::needs_wake), posters may have counted on
    /// this worker, and it must wake sleepers for whatever is still queued.
    pub(crate) fn end(self) -> Counters {
        let counters = self.sleepers.counters.remove_inactive();
        // Pairs with the fence in `Sleepers::post`.
        fence(SeqCst);
        counters
    }
}
