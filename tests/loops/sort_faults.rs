//! Whatever a comparison does, a sort loses and duplicates no item, nor a change to one.

use std::cell::Cell;
use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::kinds::Sort;
use crate::sorts::random;
use support::*;

/// Enough for two threads to share a partition.
const LEN: usize = 17_000;

/// It is not `Sync`, and a second drop of it is one that the sanitizer sees.
struct Item {
    key: usize,
    place: Box<usize>,
    compared: Cell<usize>,
}

/// Sorts by `compare`, which gets the number of its call and two keys. Returns how many calls there
/// were, and whether the sort ended without a panic.
fn sort_and_check(
    sort: Sort,
    keys: &[usize],
    compare: impl Fn(usize, usize, usize) -> Ordering + Sync,
) -> (usize, bool) {
    let mut items = Vec::from_iter(keys.iter().zip(0..).map(|(&key, place)| Item {
        key,
        place: Box::new(place),
        compared: Cell::new(0),
    }));
    let calls = AtomicUsize::new(0);
    let counted = |a: &Item, b: &Item| {
        a.compared.set(a.compared.get() + 1);
        b.compared.set(b.compared.get() + 1);
        compare(calls.fetch_add(1, Relaxed), a.key, b.key)
    };
    let ended = catch_unwind(AssertUnwindSafe(|| sort.run(&mut items, counted))).is_ok();

    let mut seen = vec![false; keys.len()];
    items.iter().for_each(|item| seen[*item.place] = true);
    assert!(!seen.contains(&false), "{sort:?} lost an item");
    let compared: usize = items.iter().map(|item| item.compared.get()).sum();
    let calls = calls.into_inner();
    assert_eq!(compared, 2 * calls, "{sort:?} lost a change");
    (calls, ended)
}

#[test]
fn a_panic_at_any_stage_keeps_each_item() {
    with_pool(2, |pool| {
        for sort in Sort::BOTH {
            for keys in [random(LEN), Vec::from_iter((0..LEN).rev())] {
                let run = |fatal| {
                    let compare =
                        |call, a: usize, b| if call == fatal { boom() } else { a.cmp(&b) };
                    pool.install(|| sort_and_check(sort, &keys, compare))
                };
                let (calls, ended) = run(usize::MAX);
                assert!(ended);
                let (early, late) = ([0, 5, 500, LEN / 2], [2, 14, 18, 19]);
                for fatal in early.into_iter().chain(late.map(|n| calls * n / 20)) {
                    assert!(!run(fatal).1, "{sort:?} hid a panic at call {fatal}");
                }
            }
        }
    });
}

/// Such input is merged in place, where a wrong answer must not keep a merge from shrinking.
#[test]
fn a_comparison_that_fails_on_nearly_sorted_input_keeps_each_item() {
    with_pool(2, |pool| {
        let noise = random(LEN);
        let key = |i: usize| {
            if noise[i].is_multiple_of(50) {
                noise[i / 2]
            } else {
                i
            }
        };
        let keys = Vec::from_iter((0..LEN).map(key));
        for sort in Sort::BOTH {
            for period in [3, 17, 101] {
                let wrong = |call, a: usize, b: usize| match call > 100 && call % period == 0 {
                    true => b.cmp(&a),
                    false => a.cmp(&b),
                };
                let (calls, _) = pool.install(|| sort_and_check(sort, &keys, wrong));
                assert!(calls < 100 * LEN, "{sort:?} took {calls} comparisons");
            }
            let panics = |call, a: usize, b| if call == LEN { boom() } else { a.cmp(&b) };
            assert!(!pool.install(|| sort_and_check(sort, &keys, panics)).1);
        }
    });
}

#[test]
fn an_order_that_is_not_total_keeps_each_item() {
    use Ordering::{Equal, Greater, Less};
    fn coin(call: usize) -> Ordering {
        [Less, Equal, Greater][fastrand::Rng::with_seed(call as u64).usize(..3)]
    }

    let orders: [fn(usize, usize, usize) -> Ordering; 6] = [
        |_, _, _| Less,
        |_, _, _| Greater,
        |call, _, _| coin(call),
        |_, a, b| [Equal, Less, Greater][(a + 2 * b) % 3],
        |call, a, b| {
            if call % 999 == 0 {
                b.cmp(&a)
            } else {
                a.cmp(&b)
            }
        },
        |call, a, b| {
            if call > 13 * LEN {
                coin(call)
            } else {
                a.cmp(&b)
            }
        },
    ];
    with_pool(8, move |pool| {
        for (sort, order) in Sort::BOTH.iter().flat_map(|&s| orders.map(|o| (s, o))) {
            let (calls, _) = pool.install(|| sort_and_check(sort, &random(LEN), order));
            assert!(calls < 100 * LEN, "{sort:?} took {calls} comparisons");
        }
    });
}
