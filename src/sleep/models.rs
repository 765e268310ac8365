//! Models of the sleep protocol, the latch and the parker. A lost wake shows as a deadlock.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use super::{Counters, Latch, Parker, Sleeper, Sleepers};
use crate::sync::Ordering::Relaxed;
use crate::sync::staging::{Gate, Plain, race, race3, sometimes};
use crate::sync::{AtomicUsize, model, now};

/// The smallest pool that can use the protocol. Its queue is a relaxed count, so that all the
/// ordering has to come from the protocol.
#[derive(Default)]
struct Workers {
    sleep: Sleepers,
    sleepers: [Sleeper; 2],
    jobs: AtomicUsize,
}

impl Workers {
    fn post(&self) {
        self.jobs.fetch_add(1, Relaxed);
        self.wake_if_needed(self.sleep.post());
    }

    /// Takes one job, and returns whether it slept for it.
    fn take(&self, worker: usize) -> bool {
        let (mut search, mut slept) = (self.sleep.start_search(), false);
        let take = |jobs: usize| jobs.checked_sub(1);
        while self.jobs.fetch_update(Relaxed, Relaxed, take).is_err() {
            slept |= search.rest(&self.sleepers[worker], || self.has_jobs());
        }
        let counters = search.end();
        if self.has_jobs() {
            self.wake_if_needed(counters);
        }
        slept
    }

    fn has_jobs(&self) -> bool {
        self.jobs.load(Relaxed) > 0
    }

    fn wake_if_needed(&self, counters: Counters) {
        if counters.needs_wake() {
            self.sleepers.iter().any(|sleeper| self.sleep.wake(sleeper));
        }
    }

    fn assert_all_active(&self) {
        let counters = self.sleep.counters();
        assert_eq!((counters.inactive(), counters.sleeping()), (0, 0));
    }
}

/// One post races every step of a worker's way to sleep. An earlier post has left the JEC odd, so
/// this one may write nothing.
#[test]
fn a_post_reaches_a_worker_that_is_falling_asleep() {
    model(4, || {
        let workers = Workers::default();
        workers.sleep.post();
        let (slept, ()) = race(|| workers.take(0), || workers.post());
        sometimes("the worker slept", slept);
        workers.assert_all_active();
    });
}

/// Two threads post to a worker that goes back to sleep between the jobs.
#[test]
fn posts_from_two_threads_both_reach_the_worker() {
    model(2, || {
        let workers = Workers::default();
        let post = || workers.post();
        let (slept, ..) = race3(|| [workers.take(0), workers.take(0)], post, post);
        sometimes("the worker slept twice", slept == [true; 2]);
        workers.assert_all_active();
    });
}

/// Two workers take one job each. The second post may count on the worker that takes the first.
#[test]
fn the_last_searcher_wakes_a_sleeper_for_what_is_left() {
    model(2, || {
        let workers = Workers::default();
        let post_twice = || (0..2).for_each(|_| workers.post());
        let (first, second, ()) = race3(|| workers.take(0), || workers.take(1), post_twice);
        sometimes("both workers slept", first && second);
        workers.assert_all_active();
    });
}

/// A second post comes before the worker that the first has woken gets to run.
#[test]
fn a_woken_worker_counts_as_searching_at_once() {
    model(3, || {
        let workers = Workers::default();
        let post_twice = || {
            workers.jobs.fetch_add(1, Relaxed);
            if workers.sleep.post().needs_wake() && workers.sleep.wake(&workers.sleepers[0]) {
                assert!(!workers.sleep.post().needs_wake());
            }
        };
        let (slept, ()) = race(|| workers.take(0), post_twice);
        sometimes("the worker slept", slept);
    });
}

/// A join posts after a worker has become sleepy and before it counts itself sleeping, and the last
/// look misses the work.
#[test]
fn an_unfenced_post_turns_a_sleepy_worker_back() {
    model(0, || {
        let (sleep, sleeper) = (Sleepers::default(), Sleeper::default());
        let mut search = sleep.start_search();
        for _ in 0..3 {
            assert!(!search.rest(&sleeper, || false));
            assert!(!sleep.post_unfenced().needs_wake());
            assert!(!search.rest(&sleeper, || unreachable!("it lay down")));
        }
        search.end();
    });
}

/// Waits as a join does, and returns how often it prepared to sleep.
fn wait_for(latch: &Latch<'_>) -> usize {
    let mut sleeps = 0;
    while !latch.is_set() {
        latch.sleep(|| sleeps += 1);
    }
    sleeps
}

/// The setter races each of the owner's steps towards sleep.
#[test]
fn a_latch_wakes_its_owner_and_publishes_the_setters_work() {
    model(4, || {
        let (parker, result) = (Parker::default(), Plain::default());
        let latch = Latch::new(&parker);
        let wait = || {
            sometimes("the owner grew sleepy", wait_for(&latch) > 0);
            assert_eq!(result.get(), 1);
        };
        race(wait, || {
            result.bump();
            // SAFETY: the latch and the parker outlive the race.
            unsafe { Latch::set(&raw const latch) };
        });
    });
}

/// A nudge gets the owner up just as the latch is set, and the owner wipes the latch at once.
#[test]
fn a_latch_may_be_gone_as_soon_as_it_is_set() {
    struct Address<'a>(*mut Latch<'a>);
    // SAFETY: a latch is `Sync`.
    unsafe impl Sync for Address<'_> {}

    model(4, || {
        let parker = Parker::default();
        let mut frame = MaybeUninit::new(Latch::new(&parker));
        let latch = &Address(frame.as_mut_ptr());
        // SAFETY: the latch is alive until it is set, and is the owner's alone from then on.
        let wait_and_wipe = || unsafe {
            sometimes("the owner slept again", wait_for(&*latch.0) > 1);
            latch.0.drop_in_place();
            latch.0.write_bytes(0, 1);
        };
        // SAFETY: the latch is alive until it is set, and the parker outlives the race.
        race(wait_and_wipe, || unsafe {
            (*latch.0).nudge();
            Latch::set(latch.0);
        });
    });
}

/// An unpark comes before, during or after each of two parks.
#[test]
fn a_parker_returns_once_for_each_unpark_and_sees_what_came_before() {
    model(4, || {
        let (parker, news, read) = (Parker::default(), Plain::default(), Gate::default());
        let listen = |round: usize| {
            parker.park(None);
            assert_eq!(news.get(), round + 1);
            read.arrive();
        };
        let tell = |round| {
            read.wait_for(round);
            news.bump();
            parker.unpark();
        };
        race(|| (0..2).for_each(listen), || (0..2).for_each(tell));
    });
}

/// An unpark races a park whose deadline has passed. One park or the next must get it.
#[test]
fn a_parker_that_times_out_loses_no_unpark() {
    model(4, || {
        let (parker, news) = (Parker::default(), AtomicUsize::new(0));
        let listen = || {
            parker.park(Some(now()));
            if news.load(Relaxed) == 0 {
                parker.park(None);
            }
            assert_eq!(news.load(Relaxed), 1);
        };
        race(listen, || {
            news.store(1, Relaxed);
            parker.unpark();
        });
    });
}
