//! rayon's iterators run on their caller.

use rayon::prelude::*;
use skua::par::OnSkua;

crate::cases! {
    on_skua_keeps_the_order: None,
}

fn on_skua_keeps_the_order() {
    let numbers = (0..100_000_u32).into_par_iter().on_skua();
    let even: Vec<_> = numbers.filter(|n| n % 2 == 0).collect();
    assert!((0..100_000).step_by(2).eq(even));
}
