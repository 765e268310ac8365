//! The contenders' own parallel sorts. Every cost is for one whole sort.

use std::iter;
use std::sync::LazyLock;

use fastrand::Rng;

use super::fork::timed;
use crate::suite::contenders::Sorts;

const NUMBERS: usize = 1_000_000;

pub fn stable<P: Sorts, I: Input>() -> f64 {
    I::case().time::<P>(P::sort)
}

pub fn unstable<P: Sorts, I: Input>() -> f64 {
    I::case().time::<P>(P::sort_unstable)
}

/// Something to sort.
pub trait Input {
    type Item: Ord + Clone + Send + 'static;

    fn case() -> &'static Case<Self::Item>;
}

/// Declares an [`Input`] of `$len` items, each of which `$next` makes.
macro_rules! input {
    ($(#[$doc:meta])* $name:ident: [$item:ty; $len:expr], $next:expr) => {
        $(#[$doc])*
        pub enum $name {}

        impl Input for $name {
            type Item = $item;

            fn case() -> &'static Case<$item> {
                static CASE: LazyLock<Case<$item>> = LazyLock::new(|| Case::new($len, $next));
                &CASE
            }
        }
    };
}

input! {
    /// Numbers that are nearly all distinct.
    Random: [u64; NUMBERS], |_, random| random.u64(..)
}

input! {
    /// Words on the heap. There are fewer, because each takes far longer to copy and to compare.
    Strings: [String; NUMBERS / 10], |_, random| {
        let len = random.usize(4..24);
        iter::repeat_with(|| random.lowercase()).take(len).collect()
    }
}

input! {
    /// Numbers that are in order already.
    Sorted: [u64; NUMBERS], |index, _| index as u64
}

input! {
    /// Numbers with only 16 distinct values.
    FewKeys: [u64; NUMBERS], |_, random| random.u64(..16)
}

/// Some items, and the result of sorting them.
pub struct Case<T> {
    items: Vec<T>,
    sorted: Vec<T>,
}

impl<T: Ord + Clone + Send> Case<T> {
    fn new(len: usize, next: fn(usize, &mut Rng) -> T) -> Self {
        /// Fixed, so that every process meets the same items.
        const SEED: u64 = 1;

        let mut random = Rng::with_seed(SEED);
        let items: Vec<T> = (0..len).map(|index| next(index, &mut random)).collect();
        let mut sorted = items.clone();
        sorted.sort_unstable();
        Self { items, sorted }
    }

    fn time<P: Sorts>(&self, sort: fn(&mut [T])) -> f64 {
        let mut items = self.items.clone();
        let ((), cost) = timed::<P, _>(|_| sort(&mut items));
        assert!(items == self.sorted);
        cost
    }
}
