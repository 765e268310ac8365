//! What each mechanism buys: one job system, built three ways.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use crate::allocators::{Allocator, Cells, System};
use crate::deques::{Deque, Locked};
use crate::jobs::{self, Program, Unstarted};
use crate::suite::measure::{cost_since, median};
use crate::suite::settings;
use crate::{compare, queue};

const ITEMS: usize = 65_000;

/// Runs in each round. The median leaves out the first, which grows the deques and the heap.
const RUNS: usize = 15;

/// Prints the table.
pub fn report() {
    compare::table(
        &format!("{ITEMS} items, {} workers", settings::workers()),
        ["single jobs", "splitting loop"],
        &[
            ("Locked deque, system allocator", both::<Locked<_>, System>),
            ("Locked deque, thread-local cells", both::<Locked<_>, Cells>),
            (
                "Lock-free deque, thread-local cells",
                both::<queue::Deque<_>, Cells>,
            ),
        ],
        compare::time_and_gain,
    );
}

fn both<D: Deque<Unstarted>, A: Allocator>() -> [f64; 2] {
    [Split::Singly, Split::InHalves].map(measure::<D, A>)
}

fn measure<D: Deque<Unstarted>, A: Allocator>(split: Split) -> f64 {
    let program = Count {
        split,
        counters: (0..ITEMS).map(|_| AtomicUsize::new(0)).collect(),
    };
    let costs = jobs::with_workers::<D, A, _>(settings::workers(), &program, |complete| {
        let run = |_| {
            let start = Instant::now();
            complete(0..ITEMS);
            cost_since(start, 1)
        };
        (0..RUNS).map(run).collect()
    });
    assert!(
        program
            .counters
            .iter()
            .all(|counter| counter.load(Relaxed) == RUNS)
    );
    median(costs)
}

/// How the items become jobs.
#[derive(Clone, Copy)]
enum Split {
    /// The first job starts one for every item.
    Singly,
    /// Every job starts two, until they are short.
    InHalves,
}

/// Adds one to every counter.
struct Count {
    split: Split,
    /// Atomic only to be shared: one job at a time touches each.
    counters: Vec<AtomicUsize>,
}

impl Program for Count {
    fn run(&self, part: Range<usize>, mut spawn: impl FnMut(Range<usize>)) {
        /// Short enough that the job system, and not the loop, is what is measured.
        const LEAF: usize = 16;

        match self.split {
            Split::Singly if part.len() > 1 => part.for_each(|item| spawn(item..item + 1)),
            Split::InHalves if part.len() > LEAF => {
                let middle = part.start.midpoint(part.end);
                spawn(middle..part.end);
                spawn(part.start..middle);
            }
            _ => {
                for counter in &self.counters[part] {
                    counter.store(counter.load(Relaxed) + 1, Relaxed);
                }
            }
        }
    }
}
