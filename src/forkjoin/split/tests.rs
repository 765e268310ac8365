//! The exact batches that each rule gives, on one thread and with no signal but the test's own.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};

use super::*;
use crate::scheduler::Scheduler;
use crate::{Pool, join};

/// Records its batches, and signals in each one that holds a slow item, as a tick would.
struct Recorder<'a> {
    pool: &'a Scheduler,
    slow: Range<usize>,
    /// How many batches followed another in a kept piece.
    kept: AtomicUsize,
}

impl Body for Recorder<'_> {
    type Output = Vec<Range<usize>>;

    fn run(&self, batch: Range<usize>) -> Self::Output {
        if batch.start < self.slow.end && self.slow.start < batch.end {
            self.pool.signal();
        }
        vec![batch]
    }

    fn merge(&self, mut left: Self::Output, right: Self::Output) -> Self::Output {
        left.extend(right);
        left
    }

    fn extend(&self, so_far: Self::Output, batch: Range<usize>) -> Self::Output {
        self.kept.fetch_add(1, Relaxed);
        self.merge(so_far, self.run(batch))
    }
}

enum Start {
    Fresh,
    AmongManyJoins,
}

/// Returns the batches of a loop, and how many of them followed another with no join between.
fn run_loop(len: usize, slow: Range<usize>, start: Start) -> (Vec<Range<usize>>, usize) {
    // The loop reads the signals of a pool that has ended, and so has no thread that could signal.
    let ended = Pool::builder().workers(2).build().unwrap();
    let silent = ended.install(|| global::with_deque(|deque| Arc::clone(deque.pool())));
    drop(ended);

    // Its joins go to a pool whose only worker is busy, so nothing is stolen.
    let pool = Pool::builder().workers(1).build().unwrap();
    let ((started, has_started), (_release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    pool.spawn_job(move || (started.send(()), released.recv()));
    has_started.recv().unwrap();

    let body = &Recorder {
        pool: &silent,
        slow,
        kept: AtomicUsize::new(0),
    };
    let state = LoopState::new(0..len, &silent);
    if let Start::AmongManyJoins = start {
        let begin = || state.begin_piece(&(0..len)).unwrap().disarm();
        let mut tries = 0..100_000;
        while !state.is_coarse() {
            assert!(tries.next().is_some(), "the loop never became coarse");
            pool.install(|| at_each_leaf(8, &begin));
        }
    }
    let whole = Loop { state, body };
    let batches = pool.install(|| whole.run(0..len, &mut Progress::new(&whole.state)));
    let batches = batches.unwrap();
    assert!(batches.iter().cloned().flatten().eq(0..len));
    (batches, body.kept.load(Relaxed))
}

fn at_each_leaf(depth: u32, f: &(impl Fn() + Sync)) {
    match depth {
        0 => f(),
        _ => _ = join(|| at_each_leaf(depth - 1, f), || at_each_leaf(depth - 1, f)),
    }
}

fn lengths(len: usize, slow: Range<usize>, start: Start) -> Vec<usize> {
    let (batches, _) = run_loop(len, slow, start);
    batches.into_iter().map(|batch| batch.len()).collect()
}

#[test]
fn batches_start_at_one_item_and_double() {
    assert_eq!(
        lengths(4096, 0..0, Start::Fresh)[..7],
        [1, 1, 2, 4, 8, 16, 32]
    );
}

#[test]
fn a_signal_brings_batches_back_to_one_item() {
    let (batches, _) = run_loop(4096, 1000..2000, Start::Fresh);
    let after_the_first_slow_one = batches
        .iter()
        .filter(|batch| (1001..2000).contains(&batch.start));
    assert_eq!(after_the_first_slow_one.map(Range::len).max(), Some(1));
}

#[test]
fn most_batches_of_cheap_items_need_no_join() {
    let (batches, kept) = run_loop(4096, 0..0, Start::Fresh);
    assert!(batches.len() - kept <= 13, "{kept} of {}", batches.len());
}

#[test]
fn the_longest_batch_follows_the_length_of_the_loop_within_bounds() {
    let longest = |len| lengths(len, 0..0, Start::Fresh).into_iter().max();
    assert_eq!([256, 5000, 1 << 19].map(longest), [16, 64, 4096].map(Some));
}

#[test]
fn batches_shrink_towards_the_end() {
    let (batches, _) = run_loop(4096, 0..0, Start::Fresh);
    let is_short = |batch: &Range<usize>| batch.len() <= ((4096 - batch.start) / 8).max(1);
    assert!(batches.iter().all(is_short), "{batches:?}");
}

#[test]
fn a_loop_among_many_joins_has_few_batches() {
    assert_eq!(lengths(16, 0..0, Start::AmongManyJoins), [4, 4, 8]);
    assert_eq!(
        lengths(1000, 0..0, Start::AmongManyJoins),
        [1, 249, 250, 500]
    );
}

#[test]
fn a_loop_among_many_joins_runs_slow_items_one_by_one() {
    assert_eq!(lengths(1000, 0..1000, Start::AmongManyJoins), [1; 1000]);
}
