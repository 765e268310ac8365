//! A timer's owner against the timer thread, where they meet without the lock.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Wake, Waker};
use std::time::{Duration, Instant};

use super::{Timer, TimerStore};
use crate::sleep::Parker;
use crate::sync::staging::{race, sometimes};
use crate::sync::{model, now};

/// Counts its wakes out of loom's sight, so that it orders nothing.
#[derive(Default)]
struct Wakes(AtomicUsize);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

/// How often `wakes` was woken, once the store has let go of it.
fn count(wakes: Arc<Wakes>) -> usize {
    let wakes = Arc::into_inner(wakes).expect("a waker was kept");
    wakes.0.into_inner()
}

/// A store with two shards, whose times are in seconds.
struct TwoShards {
    store: TimerStore,
    timer_thread: Arc<Parker>,
    start: Instant,
}

impl TwoShards {
    fn new() -> Self {
        let timer_thread = Arc::default();
        Self {
            store: TimerStore::new(2, &timer_thread),
            timer_thread,
            start: now(),
        }
    }

    fn at(&self, seconds: u64) -> Instant {
        self.start + Duration::from_secs(seconds)
    }

    fn arm(&self, timer: &mut Pin<Box<Timer>>, seconds: u64, wakes: &Arc<Wakes>) -> bool {
        let waker = Waker::from(Arc::clone(wakes));
        timer.as_mut().arm(self.at(seconds), self.start, &waker)
    }

    fn armed(&self, shard: usize, seconds: u64) -> (Pin<Box<Timer>>, Arc<Wakes>) {
        let (mut timer, wakes) = (Box::pin(Timer::new()), Arc::default());
        timer.as_mut().bind(self.store.shard(shard));
        assert!(self.arm(&mut timer, seconds, &wakes));
        (timer, wakes)
    }

    fn fire(&self, seconds: u64) -> Option<Instant> {
        self.store.fire(self.at(seconds))
    }
}

#[test]
fn a_timer_is_freed_while_its_bucket_is_fired() {
    model(3, || {
        let stage = TwoShards::new();
        let [first, (timer, wakes), last] = [(); 3].map(|()| stage.armed(0, 1));
        race(|| drop(timer), || stage.fire(2));
        sometimes("it fired first", count(wakes) == 1);
        assert_eq!([count(first.1), count(last.1)], [1, 1]);
    });
}

#[test]
fn a_timer_that_is_postponed_as_it_fires_is_woken_at_one_deadline_or_the_other() {
    model(3, || {
        let stage = TwoShards::new();
        let (mut timer, wakes) = stage.armed(0, 1);
        let (postponed, next) = race(|| timer.as_mut().postpone(stage.at(3)), || stage.fire(2));
        sometimes("it was postponed", postponed);
        sometimes("it fired first", !postponed);
        assert_eq!(wakes.0.load(Relaxed), usize::from(!postponed));
        assert_eq!(next.is_some(), postponed);
        stage.fire(4);
        assert_eq!(count(wakes), 1);
    });
}

#[test]
fn a_timer_is_postponed_and_freed_while_it_is_filed_anew() {
    model(3, || {
        let stage = TwoShards::new();
        let (mut timer, wakes) = stage.armed(0, 1);
        let owner = || {
            let postponed = timer.as_mut().postpone(stage.at(3));
            drop(timer);
            postponed
        };
        let (postponed, _) = race(owner, || stage.fire(2));
        stage.fire(4);
        assert_eq!(count(wakes), usize::from(!postponed));
    });
}

#[test]
fn a_timer_that_is_polled_as_it_fires_wakes_the_waker_of_that_poll() {
    for is_same in [true, false] {
        model(3, move || {
            let stage = TwoShards::new();
            let (mut timer, old) = stage.armed(0, 1);
            let new = if is_same { old } else { Arc::default() };
            race(|| assert!(stage.arm(&mut timer, 1, &new)), || stage.fire(2));
            stage.fire(2);
            let wakes = count(new);
            assert_ne!(wakes, 0);
            sometimes("it was armed again", !is_same || wakes == 2);
        });
    }
}

#[test]
fn a_timer_that_is_postponed_and_polled_as_its_store_closes_is_woken() {
    model(3, || {
        let stage = TwoShards::new();
        let (mut timer, wakes) = stage.armed(0, 1);
        let owner = || {
            timer.as_mut().postpone(stage.at(3));
            stage.arm(&mut timer, 3, &wakes)
        };
        let (armed, ()) = race(owner, || stage.store.close());
        sometimes("it was refused", !armed);
        assert_eq!(count(wakes), 1);
    });
}

#[test]
fn a_new_timer_reaches_a_timer_thread_that_is_falling_asleep() {
    for shard in 0..2 {
        model(3, move || {
            let stage = TwoShards::new();
            // The time of the look that is under way must not pass for that of the next.
            let _timers = [stage.armed(1, 1), stage.armed(1, 9)];
            stage.timer_thread.park(None);
            stage.fire(0);
            let timer_thread = || {
                while stage.fire(2).is_none_or(|next| next > stage.at(4)) {
                    stage.timer_thread.park(None);
                }
            };
            race(|| stage.armed(shard, 3), timer_thread);
        });
    }
}
