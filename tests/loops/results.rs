//! The loops of `par` do what serial code does, on edge cases and on seeded random input.

use std::ops::Range;
use std::sync::Mutex;

use fastrand::Rng;
use skua::par;

use support::*;

/// The smallest lengths, those around powers of two, and seeded random ones.
fn lengths() -> impl Iterator<Item = usize> {
    let mut rng = Rng::with_seed(1);
    let random = (0..12).map(move |_| rng.usize(..3000));
    [0, 1, 2, 3, 63, 64, 65, 1023, 1024, 1025, 20_001]
        .into_iter()
        .chain(random)
}

/// Ranges of every length at both ends of `usize` and in between, and reversed ones.
fn ranges() -> impl Iterator<Item = Range<usize>> {
    let mut rng = Rng::with_seed(2);
    let forward = lengths().flat_map(move |length| {
        let last = usize::MAX - length;
        [0, rng.usize(..last), last].map(|start| start..start + length)
    });
    let reversed = [(1, 0), (900, 7), (usize::MAX, 0)].map(|(start, end)| start..end);
    forward.chain(reversed)
}

fn random_items(length: usize) -> Vec<usize> {
    let mut rng = Rng::with_seed(length as u64);
    (0..length).map(|_| rng.usize(..1 << 20)).collect()
}

#[test]
fn for_each_visits_each_index_once() {
    everywhere(|| {
        for range in ranges() {
            let visited = Mutex::new(Vec::new());
            par::for_each(range.clone(), |index| visited.lock().unwrap().push(index));
            let mut visited = visited.into_inner().unwrap();
            visited.sort_unstable();
            assert!(visited.into_iter().eq(range.clone()), "{range:?}");
        }
    });
}

#[test]
fn for_each_mut_gives_each_item_once_with_its_index() {
    everywhere(|| {
        for mut items in lengths().map(random_items) {
            let expected = Vec::from_iter(items.iter().zip(0..).map(|(item, i)| item * 3 + i));
            par::for_each_mut(&mut items, |index, item| *item = *item * 3 + index);
            assert!(items == expected, "{} items", items.len());
        }
    });
}

#[test]
fn chunks_mut_gives_each_chunk_once_with_its_number() {
    fn mark(number: usize, chunk: &mut [usize]) {
        chunk[0] += number + 7 * chunk.len();
        chunk.reverse();
    }

    everywhere(|| {
        for length in lengths() {
            let mut items = random_items(length);
            for size in [1, 7, 64, length.max(1), length + 1, usize::MAX] {
                let mut expected = items.clone();
                for (number, chunk) in expected.chunks_mut(size).enumerate() {
                    mark(number, chunk);
                }
                par::chunks_mut(&mut items, size, mark);
                assert!(items == expected, "{length} items in chunks of {size}");
            }
        }
    });
}

#[test]
fn map_keeps_the_order_and_its_results_may_borrow() {
    everywhere(|| {
        for items in lengths().map(random_items) {
            let expected = Vec::from_iter(items.iter().map(|item| (item, Box::new(item + 1))));
            let mapped = par::map(&items, |item| (item, Box::new(item + 1)));
            assert!(mapped == expected, "{} items", items.len());
        }
    });
}

#[test]
fn loops_take_zero_sized_items_and_results() {
    everywhere(|| {
        for length in lengths() {
            let (mut items, calls) = (vec![(); length], Count::new());
            par::for_each_mut(&mut items, |_, ()| _ = calls.bump());
            par::chunks_mut(&mut items, 5, |_, chunk| {
                chunk.iter().for_each(|()| _ = calls.bump())
            });
            assert_eq!(par::map(&items, |()| _ = calls.bump()).len(), length);
            assert_eq!(calls.get(), 3 * length);
        }
    });
}

#[test]
fn chunks_mut_takes_the_longest_slice_there_is() {
    everywhere(|| {
        let chunks = Mutex::new([0; 2]);
        let half = usize::MAX / 2;
        par::chunks_mut(&mut [(); usize::MAX], half + 1, |number, chunk| {
            chunks.lock().unwrap()[number] = chunk.len();
        });
        assert_eq!(chunks.into_inner().unwrap(), [half + 1, half]);
    });
}

#[test]
fn reduce_keeps_the_order_when_combine_does_not_commute() {
    /// Joins two runs of indices, which must be neighbours in this order.
    fn append(a: Option<Range<usize>>, b: Option<Range<usize>>) -> Option<Range<usize>> {
        let (Some(a), Some(b)) = (&a, &b) else {
            return a.or(b);
        };
        assert_eq!(a.end, b.start);
        Some(a.start..b.end)
    }

    everywhere(|| {
        for range in ranges() {
            let run = par::reduce(
                range.clone(),
                || None,
                |index| Some(index..index + 1),
                append,
            );
            assert_eq!(run, Some(range).filter(|range| !range.is_empty()));
        }
    });
}

/// For each length, the bits of a float sum and a hash of the tree that combined it.
fn sums_and_trees() -> Vec<(u64, u64)> {
    let term = |index: usize| {
        let mut rng = Rng::with_seed(index as u64);
        ((rng.f64() - 0.5) * 10f64.powi(rng.i32(-8..8)), rng.u64(..))
    };
    let combine = |a: (f64, u64), b: (f64, u64)| {
        let tree = Rng::with_seed(a.1 ^ b.1.rotate_left(17)).u64(..);
        (a.0 + b.0, tree)
    };
    let reduced = lengths().map(|length| par::reduce(5..5 + length, || (0.0, 0), term, combine));
    reduced.map(|(sum, tree)| (sum.to_bits(), tree)).collect()
}

#[test]
fn a_float_sum_has_the_same_bits_on_every_run_and_with_any_number_of_workers() {
    static FIRST: std::sync::OnceLock<Vec<(u64, u64)>> = std::sync::OnceLock::new();
    fn same_as_the_first() {
        let run = sums_and_trees();
        assert_eq!(&run, FIRST.get_or_init(|| run.clone()));
    }

    everywhere(same_as_the_first);
    with_pool(2, |pool| {
        let _held = hold(pool, 2);
        pool.install(same_as_the_first);
    });
}

#[test]
fn loops_nest() {
    everywhere(|| {
        let mut rows = vec![0; 60];
        par::for_each_mut(&mut rows, |row, total| {
            let cell = |column| {
                par::map(&[row, column], |n| n + 1)
                    .into_iter()
                    .product::<usize>()
            };
            *total = par::reduce(0..50, || 0, cell, |a, b| a + b);
        });
        assert_eq!(rows, Vec::from_iter((1..=60).map(|row| row * 1275)));
    });
}
