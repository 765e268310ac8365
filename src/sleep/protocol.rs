//! How idle workers go to sleep, and how they are woken so that no work is left waiting.
//!
//! # The problem
//! A *producer* is any thread that queues work. It should wake a worker if none would otherwise
//! find that work. But a wake is a system call, and work is queued millions of times a second, so
//! in a busy pool the producer must do next to nothing. These simpler designs fail:
//!
//! - *Wake a sleeper for every piece of work.* Most of them wake to find that another worker has
//!   taken it, and the producer has paid for each system call.
//! - *The worker checks the queues and then counts itself asleep, and the producer wakes one if the
//!   count is not zero.* Work that is queued between the check and the count wakes nobody. So the
//!   worker must count itself first and check afterwards.
//! - *Do that with only release and acquire.* Each side writes one location and then reads the
//!   other, and both reads may miss the other's write. Each side needs a `SeqCst` fence in between.
//! - *Skip the wake if some worker is searching, and leave it at that.* Two producers may rely on
//!   the same searcher, which takes only one piece of work. So the last searcher to find work must
//!   wake another for what is left.
//!
//! # The protocol
//! It follows rayon's, with Go's and tokio's rule about the last searcher. A worker is *active*
//! while it has work. Otherwise it is *inactive*, and either *searching* or *sleeping*. One atomic
//! word, the [`Counters`], holds the numbers of inactive and of sleeping workers, and the *jobs
//! event counter* (JEC), which tells a worker whether work has been announced since it last looked.
//!
//! A worker that runs out of work:
//! 1. counts itself inactive, and searches the queues for a while;
//! 2. becomes *sleepy*: makes the JEC even if it is odd, and remembers its value;
//! 3. searches once more;
//! 4. under its own mutex, counts itself sleeping, unless the JEC has changed, in which case it
//!    goes back to step 2;
//! 5. fences and takes a last look at every queue, and then either undoes step 4 or blocks;
//! 6. once it has work, stops counting as inactive, and fences. If it was the last searcher, it
//!    wakes sleepers for what is still queued.
//!
//! A producer queues its work, and then *posts*: it fences, makes the JEC odd if it is even, and
//! wakes a sleeper if there is one and no worker is searching. While no worker becomes sleepy the
//! JEC stays odd, so in a busy pool producers only read the word.
//!
//! The thread that wakes a worker also takes it off the count of sleepers. The worker thus counts
//! as searching before the OS has run it, and the producers that come meanwhile wake no others.
//!
//! # Why no wake is lost
//! All `SeqCst` fences fall in one order. Take a producer's fence, and a worker's in step 5. If the
//! producer's comes first, the worker's last look sees the work. If it comes second, the producer
//! sees that worker counted as sleeping. Then it either wakes a worker, which becomes a searcher,
//! or sees that there is a searcher already. That searcher has yet to pass the fence of step 5 or
//! step 6, and after either it sees the work.
//!
//! # What the JEC is for
//! That argument does not use the JEC. It is there for producers that cannot afford the fence: a
//! `join`, and a worker that queues a task for itself. The last look may miss their work. But a
//! change of the JEC turns a sleepy worker back to look again, which closes nearly all of that gap.
//! The rest costs only parallelism, since such a producer runs the work itself if nobody else does.

use crossbeam_utils::CachePadded;

use super::counters::{AtomicCounters, Counters};
#[cfg(feature = "test-util")]
use super::holds::ParkedHolds;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicBool, Condvar, Mutex, fence};

/// What one worker blocks on.
#[derive(Default)]
pub(crate) struct Sleeper {
    /// Set before the worker counts itself sleeping, and cleared after it no longer does. It lets a
    /// producer pass over workers that are awake without taking their locks.
    may_be_asleep: AtomicBool,
    blocked: Mutex<bool>,
    woken: Condvar,
    #[cfg(feature = "test-util")]
    holds: ParkedHolds,
}

/// The state that the workers of one pool share.
#[derive(Default)]
pub(crate) struct Sleepers {
    counters: CachePadded<AtomicCounters>,
}

impl Sleepers {
    /// Counts the calling worker as inactive and searching: step 1.
    pub(crate) fn start_search(&self) -> Search<'_> {
        self.counters.add_inactive();
        Search {
            sleepers: self,
            sleepy_at: None,
        }
    }

    /// Announces work that has just been queued. The caller must wake a sleeper if the result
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

    /// Wakes `sleeper`, and returns whether it was asleep. It counts as searching from this moment,
    /// so that the next producer need not wake another.
    pub(crate) fn wake(&self, sleeper: &Sleeper) -> bool {
        // Relaxed: the worker sets it before `try_add_sleeping`, which releases it to the caller's
        // reading of the counters.
        if !sleeper.may_be_asleep.load(Relaxed) {
            return false;
        }
        // A worker between steps 4 and 5 is counted as sleeping but has not yet decided to block.
        // It holds this lock, so we wait for its decision.
        let mut blocked = sleeper.blocked.lock();
        if !*blocked {
            return false;
        }
        *blocked = false;
        #[cfg(feature = "test-util")]
        sleeper.holds.take_back(|| false);
        self.counters.remove_sleeping();
        drop(blocked);
        sleeper.woken.notify_one();
        true
    }
}

/// One worker's way through the steps, from running out of work until it has some again.
#[must_use = "a search counts as inactive until it is ended"]
pub(crate) struct Search<'a> {
    sleepers: &'a Sleepers,
    /// The value of the JEC at step 2, while the worker is sleepy.
    sleepy_at: Option<u32>,
}

impl Search<'_> {
    /// Whether the next `rest` may block.
    pub(crate) fn is_sleepy(&self) -> bool {
        self.sleepy_at.is_some()
    }

    /// Takes step 2, or steps 4 and 5 if the worker is already sleepy. The caller searches between
    /// calls. Returns whether the thread blocked.
    ///
    /// `has_work` is the last look. It must check every reason to stay awake, shutdown among them.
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
        #[cfg(feature = "test-util")]
        if sleeper.holds.give_up(|| slept) {
            drop(blocked);
            sleeper.holds.spin();
            blocked = sleeper.blocked.lock();
        }
        while *blocked {
            blocked = sleeper.woken.wait(blocked, None);
        }
        sleeper.may_be_asleep.store(false, Relaxed);
        drop(blocked);
        #[cfg(feature = "test-util")]
        sleeper.holds.resume();
        slept
    }

    /// Counts the worker as active again: step 6. If the result [needs a
    /// wake](Counters::needs_wake), this was the last searcher. Producers may have relied on it, so
    /// it must wake sleepers for whatever is still queued.
    pub(crate) fn end(self) -> Counters {
        let counters = self.sleepers.counters.remove_inactive();
        // Pairs with the fence in `Sleepers::post`.
        fence(SeqCst);
        counters
    }
}
