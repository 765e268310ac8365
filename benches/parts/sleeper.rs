//! The cost of waking a thread, and of finding that there is none to wake.

use std::hint::black_box;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crate::compare;
use crate::sleep::{Parker, Sleeper, Sleepers};
use crate::suite::measure::{cost_since, median, nanos};

/// Wakes in each round.
const WAKES: usize = 200;

/// Between wakes: long enough for the sleeper to be asleep in the kernel.
const PAUSE: Duration = Duration::from_micros(300);

/// Calls in each round that find nobody asleep.
const IDLE_CALLS: usize = 100_000;

/// Prints the table.
pub fn report() {
    compare::table(
        "Waking",
        [
            "the call, with nobody asleep",
            "the call, with a sleeper",
            "until the sleeper runs",
        ],
        &[
            ("skua's workers", || measure(&Worker::default())),
            ("skua's parker", || measure(&Parker::default())),
            ("std's park", || measure(&thread::current())),
        ],
        compare::time,
    );
}

/// This thread sleeps, and another wakes it.
fn measure(signal: &impl Signal) -> [f64; 3] {
    let start = Instant::now();
    (0..IDLE_CALLS).for_each(|_| black_box(signal).wake());
    let idle_call = cost_since(start, IDLE_CALLS);

    let posted = AtomicUsize::new(0);
    let post = |count: usize| {
        thread::sleep(PAUSE);
        let start = Instant::now();
        posted.store(count, Release);
        signal.wake();
        (start, cost_since(start, 1))
    };
    let receive = |count: usize| {
        signal.sleep_until(|| posted.load(Acquire) >= count);
        Instant::now()
    };
    thread::scope(|scope| {
        let producer = scope.spawn(|| (1..=WAKES).map(post).unzip());
        let received: Vec<Instant> = (1..=WAKES).map(receive).collect();
        let (sent, calls): (Vec<Instant>, Vec<f64>) = producer.join().expect("the producer failed");
        let delays = received
            .into_iter()
            .zip(sent)
            .map(|(received, sent)| nanos(received - sent));
        [idle_call, median(calls), median(delays.collect())]
    })
}

/// A way for one thread to sleep and another to wake it. None of them spins first.
trait Signal: Sync {
    fn sleep_until(&self, ready: impl Fn() -> bool);

    /// Called after making `ready` true.
    fn wake(&self);
}

/// The sleep protocol of a pool with one worker.
#[derive(Default)]
struct Worker {
    sleep: Sleepers,
    sleeper: Sleeper,
}

impl Signal for Worker {
    fn sleep_until(&self, ready: impl Fn() -> bool) {
        let mut search = self.sleep.start_search();
        while !ready() {
            search.rest(&self.sleeper, &ready);
        }
        search.end();
    }

    fn wake(&self) {
        if self.sleep.post().needs_wake() {
            self.sleep.wake(&self.sleeper);
        }
    }
}

impl Signal for Parker {
    fn sleep_until(&self, ready: impl Fn() -> bool) {
        while !ready() {
            self.park(None);
        }
    }

    fn wake(&self) {
        self.unpark();
    }
}

impl Signal for Thread {
    fn sleep_until(&self, ready: impl Fn() -> bool) {
        while !ready() {
            thread::park();
        }
    }

    fn wake(&self) {
        self.unpark();
    }
}
