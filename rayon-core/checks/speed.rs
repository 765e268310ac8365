//! Times rayon's calls, from a thread outside the pool. `.ci/rayon speed` builds this twice, with and
//! without the patch, since one program can have only one rayon-core.
//!
//! It prints the name and the median nanoseconds of each row whose name contains its argument.

use std::hint::black_box;
use std::time::{Duration, Instant};

use rayon::prelude::*;

/// How long each row is repeated for.
const TIME_FOR_A_ROW: Duration = Duration::from_millis(100);

/// Work that the compiler cannot shorten, of about a nanosecond for each step. It stays in registers,
/// since the speed of a loop through memory depends on how each build happens to lay it out.
fn mix(seed: u64, steps: u64) -> u64 {
    (0..steps).fold(seed, |x, _| (x ^ (x >> 29)).wrapping_mul(0x9e37_79b9))
}

fn fib_by_join(n: u64) -> u64 {
    if n < 2 {
        return n;
    }
    let (a, b) = rayon::join(|| fib_by_join(n - 1), || fib_by_join(n - 2));
    a + b
}

fn fib_by_scope(n: u64) -> u64 {
    if n < 2 {
        return n;
    }
    let (mut a, mut b) = (0, 0);
    rayon::scope(|scope| {
        scope.spawn(|_| a = fib_by_scope(n - 1));
        b = fib_by_scope(n - 2);
    });
    a + b
}

/// Times `run`, which must give `expected` each time.
fn row(name: &str, expected: u64, mut run: impl FnMut() -> u64) {
    if !name.contains(&std::env::args().nth(1).unwrap_or_default()) {
        return;
    }
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < 5 || start.elapsed() < TIME_FOR_A_ROW {
        let before = Instant::now();
        let result = run();
        times.push(before.elapsed());
        assert_eq!(result, expected, "{name}");
    }
    times.sort();
    println!("{name} {}", times[times.len() / 2].as_nanos());
}

fn main() {
    row("join.fib", 196_418, || fib_by_join(black_box(27)));
    row("scope.tree", 46_368, || fib_by_scope(black_box(24)));

    let numbers = Vec::from_iter((0..1_000_000).map(|n| n * 2_654_435_761 % 1_000_003_u64));
    let total = |count: usize| numbers[..count].iter().sum::<u64>();
    row("iter.small", total(100), || numbers[..100].par_iter().sum());
    row("iter.small_inside", 100 * total(100), || {
        rayon::scope(|_| {
            (0..100)
                .map(|_| numbers[..100].par_iter().sum::<u64>())
                .sum()
        })
    });
    row("iter.medium", total(100_000), || {
        numbers[..100_000].par_iter().sum()
    });
    row("iter.nested", total(100_000), || {
        let rows = numbers[..100_000].par_chunks(50);
        rows.map(|row| row.par_iter().sum::<u64>()).sum()
    });

    let is_kept = |n: &&u64| **n % 3 == 0;
    row(
        "iter.filtered",
        numbers.iter().filter(is_kept).count() as u64,
        || {
            let kept: Vec<&u64> = numbers.par_iter().filter(is_kept).collect();
            kept.len() as u64
        },
    );

    let uneven = |n: u64| mix(n, n * n / 400) % 1_000;
    row("iter.uneven", (0..1_000).map(uneven).sum(), || {
        (0..1_000).into_par_iter().map(uneven).sum()
    });

    let mut sorted = numbers[..200_000].to_vec();
    sorted.sort();
    row("par_sort", sorted[100_000], || {
        let mut copy = numbers[..200_000].to_vec();
        copy.par_sort();
        copy[100_000]
    });

    let item = |n: u64| mix(n, 500) % 1_000;
    row("par_bridge", (0..2_000).map(item).sum(), || {
        (0..2_000).par_bridge().map(item).sum()
    });

    row("spawn", 10_000, || {
        let (sender, receiver) = std::sync::mpsc::channel();
        for _ in 0..10_000 {
            let sender = sender.clone();
            rayon::spawn(move || sender.send(1).unwrap());
        }
        drop(sender);
        receiver.iter().sum()
    });
}
