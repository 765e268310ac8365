//! With large results, skua needs no more stack than rayon does for the same program.

use std::hint::black_box;

use rayon::prelude::*;
use skua::par::{self, OnSkua};

use crate::stack::{AMPLE_STACK, Depth, stack_used, stack_used_on_skua};
use support::*;

const LEN: usize = 3000;

type Large = [u8; 32 << 10];

fn large(depth: &Depth) -> Large {
    depth.probe();
    black_box([1; size_of::<Large>()])
}

fn combine(mut a: Large, b: Large) -> Large {
    a[0] ^= b[0];
    a
}

/// rayon's pool has two threads, as the smallest that a program would use. If the first steals, its
/// stack only gets deeper.
fn assert_no_deeper(on_skua: &(dyn Fn(&Depth) + Sync), on_rayon: &(dyn Fn(&Depth) + Sync)) {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(2);
    let pool = builder.stack_size(AMPLE_STACK).build().unwrap();
    let rayon = pool.install(|| stack_used(on_rayon));
    let skua = stack_used_on_skua(on_skua);
    println!("skua used {skua} bytes, and rayon {rayon}");
    assert!(skua <= rayon);
}

#[test]
fn a_fold_needs_no_more_stack_than_on_rayon() {
    fn fold(items: impl ParallelIterator, depth: &Depth) {
        let folded = items.fold(|| large(depth), |sum, _| sum);
        black_box(&folded.reduce(|| large(depth), combine));
    }

    let items = || (0..LEN).into_par_iter();
    watched(move || assert_no_deeper(&|d| fold(items().on_skua(), d), &|d| fold(items(), d)));
}

/// Here the consumer is large too, since it holds a copy of the first value.
#[test]
fn a_fold_with_a_large_first_value_needs_no_more_stack_than_on_rayon() {
    fn fold(items: impl ParallelIterator, depth: &Depth) {
        let folded = items.fold_with(large(depth), |sum, _| (depth.probe(), sum).1);
        black_box(&folded.reduce_with(combine));
    }

    let items = || (0..LEN).into_par_iter();
    watched(move || assert_no_deeper(&|d| fold(items().on_skua(), d), &|d| fold(items(), d)));
}

#[test]
fn reduce_needs_no_more_stack_than_rayons() {
    let on_skua = |depth: &Depth| {
        black_box(&par::reduce(
            0..LEN,
            || large(depth),
            |_| large(depth),
            combine,
        ));
    };
    let on_rayon = |depth: &Depth| {
        let items = (0..LEN).into_par_iter().map(|_| large(depth));
        black_box(&items.reduce(|| large(depth), combine));
    };
    watched(move || assert_no_deeper(&on_skua, &on_rayon));
}

#[test]
fn join_needs_no_more_stack_than_rayons() {
    macro_rules! tree {
        ($name:ident, $join:path) => {
            fn $name(levels: u32, depth: &Depth) -> Large {
                if levels == 0 {
                    return large(depth);
                }
                let (a, b) = $join(|| $name(levels - 1, depth), || $name(levels - 1, depth));
                combine(a, b)
            }
        };
    }
    tree!(on_skua, skua::join);
    tree!(on_rayon, rayon::join);

    watched(|| {
        assert_no_deeper(
            &|depth| _ = black_box(&on_skua(black_box(6), depth)),
            &|depth| {
                black_box(&on_rayon(black_box(6), depth));
            },
        );
    });
}
