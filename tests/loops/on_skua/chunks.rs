//! How a pipeline is cut into chunks, where those run, and how they stop.

use std::cell::RefCell;
use std::thread;
use std::time::Duration;

use rayon::prelude::*;
use skua::par::OnSkua;

use crate::slow_items::{assert_spreads, assert_stops, with_a_free_thread};
use support::*;

fn numbers(len: usize) -> impl IndexedParallelIterator<Item = usize> {
    (0..len).into_par_iter()
}

fn chunk_lengths(items: impl IndexedParallelIterator) -> Vec<usize> {
    items.on_skua().fold(|| 0, |len, _| len + 1).collect()
}

#[test]
fn the_least_and_the_greatest_length_hold() {
    everywhere(|| {
        for (len, limit) in [(1000, 1), (1000, 7), (1000, 500), (9, 5), (20_000, 100)] {
            let long = chunk_lengths(numbers(len).with_min_len(limit));
            assert!(long.iter().all(|&len| len >= limit), "{long:?}");
            let short = chunk_lengths(numbers(len).with_max_len(limit));
            assert!(short.iter().all(|&len| len <= limit), "{short:?}");
        }
        assert_eq!(chunk_lengths(numbers(3).with_min_len(usize::MAX)), [3]);
        assert_eq!(chunk_lengths(numbers(2).with_max_len(0)), [1, 1]);
        let both = numbers(40).with_min_len(10).with_max_len(2);
        assert_eq!(chunk_lengths(both), [10; 4]);
    });
}

#[test]
fn the_least_length_holds_for_the_producer_too() {
    on_pools_of(&[2], || {
        let count = |seen: &mut usize, _| std::mem::replace(seen, *seen + 1);
        let counted = numbers(100_000).with_min_len(3000).map_init(|| 0, count);
        let places: Vec<usize> = counted.on_skua().collect();
        assert!(places.chunk_by(|a, b| a < b).all(|run| run.len() >= 3000));
    });
}

/// If its cost passed for that of the items, every item would get a chunk of its own.
#[test]
fn a_slow_init_does_not_make_chunks_short() {
    with_pool(1, |pool| {
        let (_held, inits) = (hold(pool, 1), Count::new());
        let init = || {
            inits.bump();
            thread::sleep(Duration::from_micros(100));
        };
        pool.install(|| numbers(50_000).on_skua().for_each_init(init, |(), _| ()));
        pool.install(|| numbers(50_000).map_init(init, |(), _| ()).on_skua().count());
        assert!(inits.get() < 200, "{} inits", inits.get());
    });
}

/// rayon 742. rayon itself calls `init` about 16 times here.
#[test]
fn init_is_called_a_few_times_for_each_worker() {
    on_pools_of(&[2], || {
        for (len, micros) in [(4000, 50), (500, 200), (200_000, 0)] {
            let inits = Count::new();
            let item = |_: &mut _, _| thread::sleep(Duration::from_micros(micros));
            numbers(len).on_skua().for_each_init(|| inits.bump(), item);
            let inits_before = Count::new();
            let mapped = numbers(len).map_init(|| inits_before.bump(), item);
            mapped.on_skua().for_each(drop);
            let calls = [inits.get(), inits_before.get()];
            assert!(calls.iter().all(|&n| n <= 32), "{calls:?} for {len} items");
        }
    });
}

#[test]
fn no_chunk_is_more_than_an_eighth_of_a_workers_share() {
    on_pools_of(&[2], || {
        assert_eq!(chunk_lengths(numbers(4000)).into_iter().max(), Some(250));
    });
}

#[test]
fn a_pipeline_inside_another_has_as_few_chunks_as_on_rayon() {
    with_pool(2, |pool| {
        let _held = hold(pool, 2);
        let inner = |_| chunk_lengths(numbers(64)).len();
        until(|| pool.install(|| numbers(64).on_skua().map(inner).min()) == Some(4));
    });
}

#[test]
fn the_first_items_spread_one_by_one() {
    with_a_free_thread(|| {
        let both = Count::new();
        let first_two = numbers(1000).on_skua().filter(|&index| index < 2);
        first_two.for_each(|_| both.meet(2));
    });
    on_pools_of(&[8, 64], || {
        let (count, all) = (skua::Handle::current().metrics().workers, Count::new());
        numbers(count).on_skua().for_each(|_| all.meet(count));
    });
    on_pools_of(&[8], || {
        let all = Count::new();
        let first_eight = numbers(1000).on_skua().filter(|&index| index < 8);
        first_eight.for_each(|_| all.meet(8));
    });
}

#[test]
fn slow_items_at_the_end_spread() {
    with_a_free_thread(|| {
        // The last item has a chunk of its own in any case, so it is slow but does not count.
        assert_spreads(1960..1999, |item| {
            numbers(2000).on_skua().for_each(|index| match index {
                1999 => thread::sleep(Duration::from_millis(1)),
                _ => item(index),
            });
        });
    });
}

#[test]
fn a_chunk_whose_items_turned_slow_stops_after_a_panic() {
    const LEN: usize = 1 << 16;
    on_pools_of(&[2], || {
        // The end is cheap, so nothing but the look inside a chunk can stop these.
        let run = |item: &(dyn Fn(usize) + Sync)| {
            let items = numbers(LEN).on_skua();
            items.filter(|&index| index < LEN - 1).for_each(item);
        };
        assert_stops(LEN, 8000, run);
    });
}

#[test]
fn a_panic_drops_each_item_and_each_result_once() {
    everywhere(|| {
        for fatal in [0, 1, 3000, 4999] {
            let (items, made, results) = (Count::new(), Count::new(), Count::new());
            let source = Vec::from_iter((0..5000).map(|index| (index, items.token())));
            let convert = |(index, _item)| {
                assert!(index != fatal || boom());
                made.bump();
                results.token()
            };
            let run = || Vec::from_par_iter(source.into_par_iter().on_skua().map(convert));
            assert_eq!(panic_of(run), BOOM);
            assert_eq!((items.get(), results.get()), (5000, made.get()));
        }
    });
}

#[test]
fn a_search_that_has_its_answer_ends() {
    everywhere(|| {
        let found = numbers(usize::MAX).on_skua().find_any(|n| n % 1000 == 999);
        assert_eq!(found.map(|n| n % 1000), Some(999));
    });
}

#[test]
fn the_caller_runs_no_other_task_and_needs_no_worker() {
    thread_local!(static HELD: RefCell<()> = const { RefCell::new(()) });
    with_pool(2, |pool| {
        let (held, caller) = (hold(pool, 2), thread_id());
        let other = pool.spawn_job(|| HELD.with_borrow_mut(|()| thread_id()));
        let on_the_caller = || numbers(3000).on_skua().all(|_| thread_id() == caller);
        assert!(HELD.with_borrow_mut(|()| pool.install(on_the_caller)));
        drop(held);
        assert_ne!(other.wait().unwrap(), caller);
    });
}
