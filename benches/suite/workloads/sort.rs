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
    Nearly: [u64; FEW], mostly
}

input! {
    /// Numbers that are in descending order, but for one in a hundred.
    NearlyReversed: [u64; FEW], |index, random| mostly(FEW - index, random)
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

/// `usual`, but for one time in a hundred.
fn mostly(usual: usize, random: &mut Rng) -> u64 {
    let is_stray = random.u8(..100) == 0;
    (if is_stray { random.usize(..FEW) } else { usual }) as u64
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
