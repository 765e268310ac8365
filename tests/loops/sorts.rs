//! The sorts give the results of std's, for every shape of input.

use std::cell::Cell;
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::cmp::Reverse;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use skua::par;

use crate::kinds::Sort;
use support::*;

/// Enough for several threads to share a partition.
pub const LONG: usize = 26_001;

pub fn random(len: usize) -> Vec<usize> {
    let mut rng = Rng::with_seed(len as u64);
    (0..len).map(|_| rng.usize(..len)).collect()
}

/// The name of each pattern, and its keys.
fn patterns(len: usize) -> Vec<(&'static str, Vec<usize>)> {
    let noise = random(len);
    let patterns: [(_, &dyn Fn(usize) -> usize); 19] = [
        ("nearly sorted", &|i| {
            if noise[i].is_multiple_of(100) {
                noise[i / 2]
            } else {
                i
            }
        }),
        ("nearly sorted, with ties", &|i| {
            if noise[i].is_multiple_of(100) {
                noise[i / 2] / 9
            } else {
                i / 9
            }
        }),
        ("nearly reversed", &|i| {
            if noise[i].is_multiple_of(100) {
                noise[i / 2]
            } else {
                len - i
            }
        }),
        ("two teeth", &|i| i % (len / 2 + 1)),
        ("shuffled locally", &|i| i + noise[i] % 300),
        ("random", &|i| noise[i]),
        ("sorted", &|i| i),
        ("reversed", &|i| len - i),
        ("reversed, with ties", &|i| (len - i) / 3),
        ("one key", &|_| 7),
        ("two keys", &|i| noise[i] % 2),
        ("few keys", &|i| noise[i] % 13),
        ("mostly one key", &|i| [noise[i], len / 2][(i % 500).min(1)]),
        ("saw", &|i| i % 1000),
        ("organ pipe", &|i| i.min(len - i)),
        ("rotated at a seam", &|i| (i + len - 2048.min(len)) % len),
        ("one out of place", &|i| if i == len / 3 { 0 } else { i }),
        ("a random tail", &|i| {
            if i + 50 < len { i } else { noise[i] }
        }),
        ("rotated by half", &|i| (i + len / 2) % len),
    ];
    Vec::from_iter(patterns.map(|(name, key)| (name, (0..len).map(key).collect())))
}

/// Sorts each key with its place, which shows a lost item and a lack of stability.
fn assert_sorts(sort: Sort, name: &str, keys: &[usize]) {
    let mut items = Vec::from_iter(keys.iter().copied().zip(0..));
    let calls = AtomicUsize::new(0);
    sort.run(&mut items, |a: &(usize, usize), b| {
        calls.fetch_add(1, Relaxed);
        a.0.cmp(&b.0)
    });

    let case = format!("{sort:?}, {name}, {} items", keys.len());
    match sort {
        Sort::Stable => assert!(items.is_sorted(), "{case}"),
        Sort::Unstable => assert!(items.is_sorted_by_key(|item| item.0), "{case}"),
    }
    let mut unseen = Vec::from_iter(keys.iter().copied().map(Some));
    for (key, place) in items {
        assert_eq!(unseen[place].take(), Some(key), "{case}");
    }
    let limit = match name {
        "sorted" | "reversed" | "one key" => keys.len(),
        "nearly reversed" if sort == Sort::Stable => 5 * keys.len(),
        "nearly sorted" | "nearly reversed" | "one out of place" => 4 * keys.len(),
        _ => 2 * keys.len() * (keys.len() + 2).ilog2() as usize,
    };
    let calls = calls.into_inner();
    assert!(calls <= limit, "{case}: {calls} comparisons");
}

#[test]
fn every_pattern_is_sorted_in_few_comparisons() {
    for (count, len) in [(1, 9000), (2, 17_000), (64, LONG)] {
        with_pool(count, move |pool| {
            for (name, keys) in patterns(len) {
                pool.install(|| Sort::BOTH.map(|sort| assert_sorts(sort, name, &keys)));
            }
        });
    }
}

/// Wide items have a partition of their own.
#[test]
fn every_pattern_of_wide_items_is_sorted() {
    with_pool(2, |pool| {
        for (name, mut keys) in patterns(17_000) {
            let mut items = Vec::from_iter(keys.iter().map(|&key| [key; 4]));
            pool.install(|| par::sort_unstable_by_key(&mut items, |item| item[0]));
            keys.sort_unstable();
            assert!(
                items.into_iter().eq(keys.into_iter().map(|key| [key; 4])),
                "{name}"
            );
        }
    });
}

#[test]
fn every_length_is_sorted() {
    on_pools_of(&[3], || {
        for len in [0, 1, 2, 3, 2047, 2048, 2049, 4096, 4097] {
            for sort in Sort::BOTH {
                assert_sorts(sort, "random", &random(len));
                assert_sorts(sort, "reversed", &Vec::from_iter((0..len).rev()));
            }
        }
    });
}

/// std and rayon only ask whether a comparison gives `Less`, so programs get away with these.
#[test]
fn a_comparison_that_only_tells_less_from_the_rest_sorts() {
    with_pool(2, |pool| {
        for (name, keys) in [2049, 17_000].into_iter().flat_map(patterns) {
            for (sort, otherwise) in Sort::BOTH
                .into_iter()
                .flat_map(|s| [(s, Equal), (s, Greater)])
            {
                let mut items = keys.clone();
                pool.install(|| sort.run(&mut items, |a, b| if a < b { Less } else { otherwise }));
                assert!(items.is_sorted(), "{sort:?}, {name}, {otherwise:?}");
            }
        }
    });
}

/// The slice's `sort` and `sort_by_key` call `lt`, and never `cmp`.
#[test]
fn items_and_keys_are_compared_as_std_compares_them() {
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
    struct Key(usize);

    #[expect(clippy::derive_ord_xor_partial_ord)]
    impl Ord for Key {
        fn cmp(&self, _: &Self) -> Ordering {
            Equal
        }
    }

    let sorts: [fn(&mut [Key]); 4] = [
        par::sort,
        par::sort_unstable,
        |items| par::sort_by_key(items, |&key| key),
        |items| par::sort_unstable_by_key(items, |&key| key),
    ];
    with_pool(2, move |pool| {
        for (sort, len) in sorts
            .into_iter()
            .flat_map(|sort| [(sort, 100), (sort, 5000)])
        {
            let mut items = Vec::from_iter(random(len).into_iter().map(Key));
            pool.install(|| sort(&mut items));
            assert!(items.is_sorted_by_key(|key| key.0));
        }
    });
}

#[test]
fn all_six_sort_boxed_items() {
    type Item = Box<usize>;
    let sorts: [fn(&mut [Item]); 6] = [
        par::sort,
        par::sort_unstable,
        |items| par::sort_by(items, Item::cmp),
        |items| par::sort_unstable_by(items, Item::cmp),
        |items| par::sort_by_key(items, |item| Reverse(!**item)),
        |items| par::sort_unstable_by_key(items, |item| Reverse(!**item)),
    ];
    on_pools_of(&[2], move || {
        let boxes = Vec::from_iter(random(5000).into_iter().map(Box::new));
        let mut expected = boxes.clone();
        expected.sort();
        for sort in sorts {
            let mut items = boxes.clone();
            sort(&mut items);
            assert!(items == expected);
        }
    });
}

#[test]
fn sort_and_sort_by_key_are_stable() {
    with_pool(2, |pool| {
        let words = ["a", "b", "c"].repeat(2000).concat();
        let mut by_value = Vec::from_iter((0..words.len()).map(|at| &words[at..=at]));
        let mut by_key = by_value.clone();
        pool.install(|| par::sort(&mut by_value));
        pool.install(|| par::sort_by_key(&mut by_key, |word| *word));
        for sorted in [by_value, by_key] {
            assert!(sorted.is_sorted_by_key(|word| (*word, word.as_ptr())));
        }
    });
}

#[test]
fn items_of_no_size_take_no_comparison() {
    for sort in Sort::BOTH {
        sort.run(&mut [(); usize::MAX], |(), ()| boom());
    }
}

#[test]
fn the_pieces_of_a_sort_run_side_by_side() {
    for sort in Sort::BOTH {
        on_pools_of(&[2], move || {
            // A thread that gets this far by itself has a piece, and waits for a second one.
            thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });
            let both = Count::new();
            sort.run(&mut random(LONG), |a, b| {
                if CALLS.replace(CALLS.get() + 1) == 2 * LONG {
                    both.meet(2);
                }
                a.cmp(b)
            });
            assert!(both.get() >= 2);
        });
    }
}

/// McIlroy's adversary fixes each value only when it must, so that every pivot is a bad one.
#[test]
fn no_input_is_quadratic() {
    const LEN: usize = 17_000;
    const UNFIXED: usize = usize::MAX;
    with_pool(2, |pool| {
        for sort in Sort::BOTH {
            // These make the input neither sorted nor reversed.
            let mut values = vec![UNFIXED; LEN];
            (values[2047], values[2048], values[0]) = (2, 1, 0);
            let state = Mutex::new((values, 2, 0, 0));
            let compare = |&a: &usize, &b: &usize| {
                let (values, fixed, candidate, calls) = &mut *state.lock().unwrap();
                *calls += 1;
                if values[a] == UNFIXED && values[b] == UNFIXED {
                    *fixed += 1;
                    values[if a == *candidate { a } else { b }] = *fixed;
                }
                if let Some(unfixed) = [a, b].into_iter().find(|&item| values[item] == UNFIXED) {
                    *candidate = unfixed;
                }
                values[a].cmp(&values[b])
            };
            let mut items = Vec::from_iter(0..LEN);
            pool.install(|| sort.run(&mut items, compare));
            let (values, _, _, calls) = state.into_inner().unwrap();
            assert!(items.is_sorted_by_key(|&item| values[item]), "{sort:?}");
            assert!(calls < 100 * LEN, "{sort:?} took {calls} comparisons");
        }
    });
}
