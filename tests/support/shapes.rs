//! The ways in which the tests vary a program, and what they measure it with.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use skua::{Pool, Priority, par};

use crate::{Gate, on_drop, watched, workers};

pub const PRIORITIES: [Priority; 3] = [Priority::High, Priority::Normal, Priority::Low];

/// A run queue goes depth first once it has 65,536 tasks. The rest allows for one descent.
pub const MOST_QUEUED: usize = 65_536 + 16_384;

/// Keeps this thread from the pool for a while, and leaves the core to other tests.
pub fn work(micros: u64) {
    thread::sleep(Duration::from_micros(micros));
}

/// Runs `test` on a pool whose monitor is kept in the `on_stall` hook, and so rescues nothing.
pub fn without_a_monitor(count: usize, test: impl FnOnce(&Pool) + Send + 'static) {
    watched(move || {
        let (caught, release) = (Gate::new(), Gate::new());
        let builder = workers(count).on_stall(Duration::from_millis(1), move |_| {
            caught.open();
            release.wait();
        });
        let pool = builder.build().unwrap();
        let _release = on_drop(|| release.open());
        pool.spawn(async move { caught.wait() }).wait().unwrap();
        test(&pool);
    });
}

/// The ways to run items side by side.
#[derive(Clone, Copy, Debug)]
pub enum Forks {
    Loop,
    Joins,
    Scope,
}

impl Forks {
    pub const ALL: [Forks; 3] = [Forks::Loop, Forks::Joins, Forks::Scope];

    pub fn run(self, items: usize, item: impl Fn(usize) + Sync) {
        let item = &item;
        match self {
            Forks::Loop => par::for_each(0..items, item),
            Forks::Joins => join_tree(0..items, item),
            Forks::Scope => skua::scope(|scope| {
                (0..items).for_each(|index| scope.spawn_job(move || item(index)));
            }),
        }
    }
}

fn join_tree(range: Range<usize>, item: &(impl Fn(usize) + Sync)) {
    if range.len() < 2 {
        return range.for_each(item);
    }
    let middle = range.start + range.len() / 2;
    skua::join(
        || join_tree(range.start..middle, item),
        || join_tree(middle..range.end, item),
    );
}

/// How many of something there are at once, and the most that there were.
#[derive(Default)]
pub struct Gauge {
    now: AtomicUsize,
    peak: AtomicUsize,
}

impl Gauge {
    pub fn raise(&self) {
        self.peak
            .fetch_max(self.now.fetch_add(1, SeqCst) + 1, SeqCst);
    }

    pub fn lower(&self) {
        self.now.fetch_sub(1, SeqCst);
    }

    pub fn during(&self, call: impl FnOnce()) {
        self.raise();
        call();
        self.lower();
    }

    pub fn peak(&self) -> usize {
        self.peak.load(SeqCst)
    }
}
