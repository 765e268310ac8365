//! Items that turn slow in the middle of a chunk still spread, and still stop after a panic.
//!
//! A slow item sleeps, for longer than a tick. The tests count items and threads.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use crate::kinds::Loop;
use support::*;

/// Longer than the monitor takes to tick, even while it dozes.
const SLOW: Duration = Duration::from_millis(5);

/// Asserts that the `slow` items of a loop go to more than one thread.
///
/// They stay slow until they have. So a correct loop soon ends, and has as long as all of them
/// take to find a second thread, however crowded the machine is.
pub fn assert_spreads(slow: Range<usize>, run: impl FnOnce(&(dyn Fn(usize) + Sync))) {
    let threads = Mutex::new(HashMap::<_, u32>::new());
    run(&|index| {
        if slow.contains(&index) {
            let mut threads = threads.lock().unwrap();
            *threads.entry(thread_id()).or_default() += 1;
            let (alone, so_far) = (threads.len() == 1, threads[&thread_id()]);
            drop(threads);
            if alone {
                thread::sleep(SLOW * so_far.div_ceil(4));
            }
        }
    });
    let counts = Vec::from_iter(threads.into_inner().unwrap().into_values());
    assert_eq!(counts.iter().sum::<u32>() as usize, slow.len());
    assert!(counts.len() > 1, "one thread ran all of {slow:?}");
}

/// Runs `test` wherever a second thread is free: a single worker is one for a caller from outside.
pub fn with_a_free_thread(test: impl Fn() + Copy + Send + 'static) {
    with_pool(1, move |pool| pool.install(test));
    with_a_thief(test);
}

/// fontc 2150
#[test]
fn slow_items_at_the_end_spread() {
    for kind in Loop::ALL {
        with_a_free_thread(move || assert_spreads(1960..2000, |item| kind.run(2000, item)));
    }
}

#[test]
fn slow_items_in_the_middle_spread() {
    for kind in Loop::ALL {
        with_a_free_thread(move || assert_spreads(1255..1305, |item| kind.run(2000, item)));
    }
}

/// A stride in a long loop is longer than all of these, but for the last few.
#[test]
fn a_few_slow_items_at_the_end_of_a_long_loop_spread() {
    const LEN: usize = 100_000;
    for kind in Loop::ALL.into_iter().filter(|&kind| kind != Loop::Reduce) {
        on_pools_of(&[2], move || {
            assert_spreads(LEN - 24..LEN, |item| kind.run(LEN, item));
        });
    }
}

/// Asserts that a loop of `len` items stops soon after a panic, if its last `slow` items are slow.
///
/// The first item panics once a slow one has begun, which is in the middle of a chunk.
pub fn assert_stops(len: usize, slow: usize, run: impl FnOnce(&(dyn Fn(usize) + Sync))) {
    let (begun, panicking, late) = (Gate::new(), Gate::new(), Count::new());
    let item = |index| {
        if index == 0 {
            begun.wait();
            let _unwinding = on_drop(|| panicking.open());
            boom()
        } else if index >= len - slow {
            begun.open();
            panicking.wait();
            // Most of the wait comes late, for when the OS has set the panicking thread aside.
            match 4 * late.bump() / slow {
                0 => thread::sleep(SLOW / 50),
                1 => thread::sleep(SLOW * 4),
                _ => {}
            }
        }
    };
    assert_eq!(panic_of(|| run(&item)), BOOM);
    assert!(late.get() < slow / 2, "{} of {slow} items ran", late.get());
}

#[test]
fn a_chunk_whose_items_turned_slow_stops_after_a_panic() {
    for kind in Loop::ALL {
        on_pools_of(&[2], move || {
            assert_stops(4096, 500, |item| kind.run(4096, item));
        });
    }
}

/// The last leaf has 1,024 items.
#[test]
fn reduce_stops_inside_a_leaf() {
    const LEN: usize = 1 << 18;
    on_pools_of(&[2], || {
        assert_stops(LEN, 1000, |item| Loop::Reduce.run(LEN, item));
    });
}

#[test]
fn map_drops_each_result_once_if_a_chunk_that_was_cut_again_panics() {
    everywhere(|| {
        let (made, drops) = (Count::new(), Count::new());
        let item = |&index: &usize| {
            match index {
                1900..1920 => thread::sleep(SLOW / 4),
                1920 => boom(),
                _ => {}
            }
            made.bump();
            drops.token()
        };
        let indices = Vec::from_iter(0..2000);
        assert_eq!(panic_of(|| skua::par::map(&indices, item)), BOOM);
        assert_eq!(drops.get(), made.get());
    });
}
