//! The timer store against a plain list, under random programs.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::grid::{LAST, MAX_STEP, round_up};
use super::{Timer, TimerStore};
use crate::sleep::Parker;

const SEEDS: u64 = 200;
const STEPS: usize = 1500;

/// The numbers of the wakers that have been woken, in order.
type Log = Arc<Mutex<Vec<usize>>>;

struct Numbered(usize, Log);

impl Wake for Numbered {
    fn wake(self: Arc<Self>) {
        self.1.lock().unwrap().push(self.0);
    }
}

/// What the list knows of an armed timer.
struct Armed {
    deadline: Instant,
    /// By when it has to be fired.
    latest: Instant,
    timer: usize,
    number: usize,
    waker: Waker,
}

/// A store, and a list that is put through the same steps.
struct Trial {
    rng: Rng,
    store: TimerStore,
    timers: Vec<Pin<Box<Timer>>>,
    list: Vec<Armed>,
    log: Log,
    wakers_made: usize,
    now: Instant,
    /// The latest time to which the last round that fired may have put the next one off.
    spaced_until: Instant,
    /// How far ahead deadlines lie, in microseconds. A short reach makes for many ties.
    reach: u64,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let shards = rng.usize(1..=3);
        let timers = rng.choice([1, 6, 40, 1000]).unwrap();
        Self {
            store: TimerStore::new(shards, &Arc::default()),
            timers: (0..timers).map(|_| Box::pin(Timer::new())).collect(),
            list: Vec::new(),
            log: Log::default(),
            wakers_made: 0,
            now: Instant::now(),
            spaced_until: Instant::now(),
            reach: rng.choice([8, 1000, 100_000, 10_000_000]).unwrap(),
            rng,
        }
    }

    fn step(&mut self) {
        let timer = self.rng.usize(..self.timers.len());
        match self.rng.u8(..16) {
            0..6 => self.arm(timer),
            6..8 => self.postpone(timer),
            8..11 => self.cancel(timer),
            11 => {
                self.unlist(timer);
                self.timers[timer].set(Timer::new());
            }
            12 => self.bind(timer),
            _ => self.fire(),
        }
    }

    /// A random deadline, and by when a timer that is given it now has to be fired.
    fn deadline(&mut self) -> (Instant, Instant) {
        let length = Duration::from_micros(self.rng.u64(..self.reach));
        let slack = (length / 128).min(Duration::from_micros(721));
        (self.now + length, self.now + length + slack)
    }

    fn unlist(&mut self, timer: usize) -> Option<Armed> {
        let place = self.list.iter().position(|armed| armed.timer == timer)?;
        Some(self.list.remove(place))
    }

    fn bind(&mut self, timer: usize) {
        self.unlist(timer);
        let shard = self.store.shard(self.rng.usize(..8));
        self.timers[timer].as_mut().bind(shard);
    }

    /// Arms a timer, or arms it again for the same deadline, with the same waker or a new one.
    fn arm(&mut self, timer: usize) {
        if !self.timers[timer].is_bound() {
            assert!(
                !self.timers[timer]
                    .as_mut()
                    .arm(self.now, self.now, Waker::noop())
            );
            self.bind(timer);
        }
        let armed = match self.unlist(timer) {
            Some(armed) if self.rng.bool() => armed,
            old => {
                let fresh = self.deadline();
                let (deadline, latest) = old.map_or(fresh, |old| (old.deadline, old.latest));
                self.wakers_made += 1;
                Armed {
                    deadline,
                    latest,
                    timer,
                    number: self.wakers_made,
                    waker: Arc::new(Numbered(self.wakers_made, self.log.clone())).into(),
                }
            }
        };
        assert!(
            self.timers[timer]
                .as_mut()
                .arm(armed.deadline, self.now, &armed.waker)
        );
        self.list.push(armed);
    }

    fn postpone(&mut self, timer: usize) {
        let (deadline, latest) = self.deadline();
        let armed = self
            .list
            .iter_mut()
            .find(|it| it.timer == timer && it.deadline <= deadline);
        assert_eq!(
            self.timers[timer].as_mut().postpone(deadline),
            armed.is_some()
        );
        if let Some(armed) = armed {
            (armed.deadline, armed.latest) = (deadline, latest.max(armed.latest));
        }
    }

    fn cancel(&mut self, timer: usize) {
        match (self.timers[timer].as_mut().disarm(), self.unlist(timer)) {
            (Some(waker), Some(armed)) => assert!(waker.will_wake(&armed.waker)),
            (waker, armed) => assert_eq!(waker.is_some(), armed.is_some()),
        }
    }

    fn fire(&mut self) {
        self.now += Duration::from_micros(self.rng.u64(..=self.reach / 200 + 1));
        let next = self.store.fire(self.now);
        let woken = self.take_woken();
        assert!(
            woken.iter().all(|it| it.deadline <= self.now),
            "it was early"
        );
        assert!(
            self.list.iter().all(|it| it.latest > self.now),
            "it was late"
        );

        assert!(next.is_none_or(|next| next > self.now), "it would spin");
        if !woken.is_empty() {
            let until = (self.store.epoch.nanos(self.now) + 1).next_multiple_of(MAX_STEP);
            self.spaced_until = self.store.epoch.instant(until).unwrap();
        }
        if let Some(latest) = self.list.iter().map(|it| it.latest).min() {
            let latest = latest.max(self.spaced_until);
            assert!(next.is_some_and(|next| next <= latest), "it would be late");
        }
    }

    /// Takes the timers that have been woken off the list.
    fn take_woken(&mut self) -> Vec<Armed> {
        let woken = std::mem::take(&mut *self.log.lock().unwrap());
        let take = |number| {
            let place = self.list.iter().position(|it| it.number == number);
            self.list
                .remove(place.expect("it was woken twice, or while idle"))
        };
        woken.into_iter().map(take).collect()
    }

    fn close(mut self) {
        self.store.close();
        self.take_woken();
        assert!(self.list.is_empty());
        for timer in &mut self.timers {
            assert!(!timer.as_mut().arm(self.now, self.now, Waker::noop()));
        }
        assert_eq!(Arc::strong_count(&self.log), 1, "a waker was kept");
    }
}

#[test]
fn the_store_fires_what_a_plain_list_would() {
    for seed in 0..SEEDS {
        // A panic prints the name of its thread, even if it goes on to abort.
        let thread = std::thread::Builder::new().name(format!("timers with seed {seed}"));
        let run = move || {
            let mut trial = Trial::new(seed);
            (0..STEPS).for_each(|_| trial.step());
            trial.close();
        };
        assert!(thread.spawn(run).unwrap().join().is_ok(), "seed {seed}");
    }
}

/// A timer with a waker of this number, which is due `length` after the store's epoch.
fn armed(store: &TimerStore, number: usize, length: Duration, log: &Log) -> Pin<Box<Timer>> {
    let (mut timer, start) = (Box::pin(Timer::new()), store.epoch.start());
    timer.as_mut().bind(store.shard(number));
    let waker = Arc::new(Numbered(number, log.clone())).into();
    assert!(timer.as_mut().arm(start + length, start, &waker));
    timer
}

#[test]
fn long_timers_of_all_shards_fire_in_a_few_batches_and_in_order() {
    const TIMERS: usize = 2000;
    let (store, log) = (TimerStore::new(2, &Arc::default()), Log::default());
    let length = |number| Duration::from_micros(100_000 + number as u64);
    let _timers = Vec::from_iter((0..TIMERS).map(|it| armed(&store, it, length(it), &log)));
    let visits = std::iter::successors(store.fire(store.epoch.start()), |&now| store.fire(now));
    assert_eq!(visits.count(), 4);
    for shard in 0..2 {
        let woken = log.lock().unwrap().clone().into_iter();
        assert!(
            woken
                .filter(|it| it % 2 == shard)
                .eq((shard..TIMERS).step_by(2))
        );
    }
}

#[test]
fn the_last_time_is_rounded_without_overflow() {
    assert_eq!([LAST - 1, LAST].map(|it| round_up(it, 0)), [LAST; 2]);
}

#[test]
fn the_timer_thread_is_unparked_only_for_a_deadline_before_it_wakes_anyway() {
    let timer_thread = Arc::new(Parker::default());
    let store = TimerStore::new(2, &timer_thread);
    // Each timer is cancelled at once, which must not make the next one unpark the thread.
    let unparks = |shard, seconds| {
        armed(&store, shard, Duration::from_secs(seconds), &Log::default());
        let was_unparked = timer_thread.park_until(Instant::now());
        store.fire(store.epoch.start());
        was_unparked
    };
    assert!(unparks(0, 2));
    assert!(!unparks(0, 3));
    assert!(!unparks(1, 3));
    assert!(unparks(1, 1));
    store.will_fire_by(store.epoch.start());
    assert!(!unparks(1, 0));
}

/// Arms timers of these lengths in microseconds, and fires each round at the time that the store asks
/// for. Returns the number of rounds, and how late each timer was.
fn fire_all(store: &TimerStore, lengths: &[u64]) -> (usize, Vec<Duration>) {
    let (start, log) = (store.epoch.start(), Log::default());
    let length = |number: usize| Duration::from_micros(lengths[number]);
    let _timers = Vec::from_iter((0..lengths.len()).map(|it| armed(store, it, length(it), &log)));
    let (mut rounds, mut delays, mut next) = (0, Vec::new(), store.fire(start));
    while let Some(now) = next {
        (rounds, next) = (rounds + 1, store.fire(now));
        let woken = std::mem::take(&mut *log.lock().unwrap());
        delays.extend(woken.into_iter().map(|it| now - start - length(it)));
    }
    assert_eq!(delays.len(), lengths.len());
    (rounds, delays)
}

#[test]
fn dense_timers_fire_in_few_rounds_and_less_than_the_longest_step_late() {
    let lengths = Vec::from_iter((1..15_000).step_by(5));
    let (rounds, delays) = fire_all(&TimerStore::new(1, &Arc::default()), &lengths);
    // The first timer, four steps that double, and then 21 of the longest.
    assert_eq!(rounds, 26);
    assert!(delays.iter().all(|it| it.as_nanos() < MAX_STEP.into()));
}

#[test]
fn timers_that_are_not_dense_are_not_put_off_even_after_a_crowd() {
    let sparse = Vec::from_iter((0..8).map(|it| 4000 + 400 * it));
    let lengths = Vec::from_iter((1..2000).chain(sparse.iter().copied()));
    let (_, delays) = fire_all(&TimerStore::new(1, &Arc::default()), &lengths);
    for (length, delay) in sparse.iter().rev().zip(delays.iter().rev()) {
        assert!(
            *delay <= Duration::from_micros(*length) / 128,
            "{length} µs"
        );
    }
}
