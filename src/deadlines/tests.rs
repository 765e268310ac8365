//! The timer store against a sorted list, under random programs.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::{Deadlines, MIN_GAP, Timer};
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
    timer: usize,
    number: usize,
    waker: Waker,
}

/// A store, and a list that is put through the same steps.
struct Trial {
    rng: Rng,
    store: Deadlines,
    shards: usize,
    timers: Vec<Pin<Box<Timer>>>,
    /// Sorted by deadline.
    list: Vec<Armed>,
    log: Log,
    wakers_made: usize,
    now: Instant,
    /// How far ahead deadlines lie, in microseconds. A short reach makes for many ties.
    reach: u64,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let shards = rng.usize(1..=3);
        let timers = rng.choice([1, 6, 40, 1000]).unwrap();
        Self {
            store: Deadlines::new(shards, &Arc::default()),
            shards,
            timers: (0..timers).map(|_| Box::pin(Timer::new())).collect(),
            list: Vec::new(),
            log: Log::default(),
            wakers_made: 0,
            now: Instant::now(),
            reach: rng.choice([8, 1000, 100_000]).unwrap(),
            rng,
        }
    }

    fn step(&mut self) {
        let timer = self.rng.usize(..self.timers.len());
        match self.rng.u8(..16) {
            0..8 => self.arm(timer),
            8..11 => self.cancel(timer),
            11 => {
                self.unlist(timer);
                self.timers[timer].set(Timer::new());
            }
            12 => self.bind(timer),
            _ => self.fire(),
        }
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
            assert!(!self.timers[timer].as_mut().arm(self.now, Waker::noop()));
            self.bind(timer);
        }
        let armed = match self.unlist(timer) {
            Some(armed) if self.rng.bool() => armed,
            old => {
                let fresh = self.now + Duration::from_micros(self.rng.u64(..self.reach));
                self.wakers_made += 1;
                Armed {
                    deadline: old.map_or(fresh, |old| old.deadline),
                    timer,
                    number: self.wakers_made,
                    waker: Arc::new(Numbered(self.wakers_made, self.log.clone())).into(),
                }
            }
        };
        assert!(
            self.timers[timer]
                .as_mut()
                .arm(armed.deadline, &armed.waker)
        );
        let place = self.list.partition_point(|it| it.deadline < armed.deadline);
        self.list.insert(place, armed);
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
        let due = self.list.partition_point(|it| it.deadline <= self.now);
        self.expect_woken(due);

        assert!(next.is_none_or(|next| next > self.now), "it would spin");
        if let Some(earliest) = self.list.first() {
            let gap = if due > 0 { MIN_GAP } else { Duration::ZERO };
            let latest = earliest.deadline.max(self.now + gap);
            assert!(next.is_some_and(|next| next <= latest), "it would be late");
        }
    }

    /// Checks that the first `count` of the list have been woken, each once, and no other.
    fn expect_woken(&mut self, count: usize) {
        let mut woken = std::mem::take(&mut *self.log.lock().unwrap());
        if self.shards == 1 {
            let listed = |&number| self.list.iter().find(|it| it.number == number);
            assert!(
                woken
                    .iter()
                    .filter_map(listed)
                    .is_sorted_by_key(|it| it.deadline)
            );
        }
        let mut expected = Vec::from_iter(self.list.drain(..count).map(|it| it.number));
        woken.sort_unstable();
        expected.sort_unstable();
        assert_eq!(woken, expected);
    }

    fn close(mut self) {
        self.store.close();
        self.expect_woken(self.list.len());
        for timer in &mut self.timers {
            assert!(!timer.as_mut().arm(self.now, Waker::noop()));
        }
        assert_eq!(Arc::strong_count(&self.log), 1, "a waker was kept");
    }
}

#[test]
fn the_store_fires_what_a_sorted_list_would() {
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

#[test]
fn the_timer_thread_is_unparked_only_for_a_deadline_before_its_next_visit() {
    const PATIENCE: Duration = Duration::from_millis(100);
    let timer_thread = Arc::new(Parker::default());
    let store = Deadlines::new(1, &timer_thread);
    let start = Instant::now();
    let arm_and_park = |seconds, limit| {
        let mut timer = Box::pin(Timer::new());
        timer.as_mut().bind(store.shard(0));
        let deadline = start + Duration::from_secs(seconds);
        assert!(timer.as_mut().arm(deadline, Waker::noop()));
        let until = Instant::now() + limit;
        timer_thread.park(Some(until));
        Instant::now() < until
    };
    assert!(arm_and_park(2, 100 * PATIENCE));
    assert!(!arm_and_park(3, PATIENCE));
    assert!(arm_and_park(1, 100 * PATIENCE));
}
