//! The contenders' own parallel sorts. Every cost is for one whole sort.

use std::cmp::Ordering;
use std::sync::LazyLock;
use std::{array, iter};

use fastrand::Rng;

use super::cpu::burn_nanos;
use super::fork::timed;
use crate::suite::contenders::Sorts;

const NUMBERS: usize = 1_000_000;

/// The length of a sort that takes about a millisecond.
const FEW: usize = 50_000;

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

/// Declares an [`Input`] of `$len` items, each of which `$next` makes, or of the items that `$all`
/// makes together.
macro_rules! input {
    ($(#[$doc:meta])* $name:ident: [$item:ty; $len:expr], $next:expr) => {
        input! {
            $(#[$doc])*
            $name: [$item], |random| {
                let next: fn(usize, &mut Rng) -> $item = $next;
                (0..$len).map(|index| next(index, random)).collect()
            }
        }
    };
    ($(#[$doc:meta])* $name:ident: [$item:ty], $all:expr) => {
        $(#[$doc])*
        pub enum $name {}

        impl Input for $name {
            type Item = $item;

            fn case() -> &'static Case<$item> {
                static CASE: LazyLock<Case<$item>> = LazyLock::new(|| Case::new($all));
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

input! {
    /// Numbers in descending order.
    Reversed: [u64; NUMBERS], |index, _| (NUMBERS - index) as u64
}

input! {
    /// A hundred ascending runs of the same numbers.
    SawTooth: [u64; NUMBERS], |index, _| (index % (NUMBERS / 100)) as u64
}

input! {
    /// Numbers that are in order, but for one in a hundred.
    Nearly: [u64], |random| displace((0..FEW as u64).collect(), random)
}

input! {
    /// Numbers that are in descending order, but for one in a hundred.
    NearlyReversed: [u64], |random| displace((0..FEW as u64).rev().collect(), random)
}

input! {
    /// Records of 128 bytes, which take longer to move than to compare.
    Wide: [[u64; 16]; FEW], |_, random| array::from_fn(|_| random.u64(..))
}

input! {
    /// Numbers that take far longer to compare than to move. They are few, so a sort that decides
    /// by length alone whether to share its work will not share enough.
    Costly: [SlowKey; 5_000], |_, random| SlowKey(random.u64(..))
}

/// Swaps random pairs, so that one number in a hundred is out of place.
fn displace(mut numbers: Vec<u64>, random: &mut Rng) -> Vec<u64> {
    let len = numbers.len();
    for _ in 0..len / 200 {
        numbers.swap(random.usize(..len), random.usize(..len));
    }
    numbers
}

/// A number whose comparison takes as long as a collation of two words might.
#[derive(Clone, PartialEq, Eq)]
pub struct SlowKey(u64);

impl Ord for SlowKey {
    fn cmp(&self, other: &Self) -> Ordering {
        const NANOS: u64 = 200;

        burn_nanos(NANOS);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for SlowKey {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Some items, and the result of sorting them.
pub struct Case<T> {
    items: Vec<T>,
    sorted: Vec<T>,
}

impl<T: Ord + Clone + Send> Case<T> {
    fn new(make: fn(&mut Rng) -> Vec<T>) -> Self {
        /// Fixed, so that every process meets the same items.
        const SEED: u64 = 1;

        let items = make(&mut Rng::with_seed(SEED));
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
