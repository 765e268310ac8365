//! rayon's iterators on the current pool.

mod bridge;

use rayon::iter::plumbing::UnindexedConsumer;
use rayon::iter::{IndexedParallelIterator, ParallelIterator};

/// Runs rayon's parallel iterators on skua. It needs the feature `rayon`.
///
/// The adaptors and the consumer after [`on_skua`](Self::on_skua) run on the pool that is current
/// when the consumer is called, as [a loop](crate::par) does: the caller works too, runs nothing
/// else while it waits, and a panic stops the rest promptly. Results and their order are rayon's.
///
/// ```
/// use rayon::prelude::*;
/// use skua::par::OnSkua;
///
/// let lengths = [3, 5, 2, 8];
/// let long: Vec<usize> = lengths
///     .par_iter()
///     .enumerate()
///     .on_skua()
///     .filter(|&(_, &length)| length > 4)
///     .map(|(index, _)| index)
///     .collect();
/// assert_eq!(long, [1, 3]);
/// ```
///
/// The result is not indexed, so `zip`, `enumerate`, `rev`, `with_min_len`, `with_max_len` and the
/// like come before it. After it they would go back to rayon's pool, and do not compile:
///
/// ```compile_fail,E0599
/// use rayon::prelude::*;
/// use skua::par::OnSkua;
///
/// (0..10).into_par_iter().on_skua().enumerate();
/// ```
///
/// # Which sources it takes
/// Exactly those that are an [`IndexedParallelIterator`], since rayon lets other crates split no
/// others.
///
/// | | Indexed, so `on_skua` compiles | Not indexed |
/// |---|---|---|
/// | Collections | slices with their chunks and windows, arrays, `Vec`, `VecDeque`, `BinaryHeap`, `Option`, `Result` | maps, sets, `LinkedList` |
/// | `a..b` | `usize`, `isize`, `char`, and integers of up to 32 bits | integers of 64 and 128 bits |
/// | `a..=b` | `char`, and integers of up to 16 bits | wider integers, so also a plain `1..=100` |
/// | Others | `once`, `empty`, `repeat_n` | `par_bridge`, `par_split`, and a string's `par_lines` or `par_chars` |
/// | Adaptors | `map`, `zip`, `enumerate` and others that keep the length known | `filter`, `flat_map`, `fold` and the like: put these after `on_skua` |
///
/// For a source that is not indexed, use a range of `usize`, or collect it into a `Vec` first.
///
/// ```compile_fail,E0599
/// use rayon::prelude::*;
/// use skua::par::OnSkua;
///
/// (0..100_u64).into_par_iter().on_skua();
/// ```
///
/// # What still starts rayon's pool
/// | Adaptor | Instead |
/// |---|---|
/// | `chain`, after `on_skua` | chain before it |
/// | `flat_map` and `flatten`, for their inner iterators | `on_skua` on those, or the `_iter` forms |
/// | `skip`, before `on_skua` | slice the source, or start its range later |
///
/// # Chunks
/// A pipeline is cut into chunks, each of which runs on one thread, and calls the `init` of
/// `for_each_init` or the identity of a `fold` once. There are 8 to 16 for each worker, and a few
/// shorter ones at both ends, so that the first items spread one by one and a slow end is shared.
/// A chunk that has begun cannot be cut again, so use `with_max_len` if slow items may lie close
/// together elsewhere.
pub trait OnSkua: IndexedParallelIterator {
    /// Makes the rest of the pipeline run on skua.
    ///
    /// ```
    /// use rayon::prelude::*;
    /// use skua::par::OnSkua;
    ///
    /// let squares: u32 = (0..10_u32).into_par_iter().on_skua().map(|n| n * n).sum();
    /// assert_eq!(squares, 285);
    /// ```
    fn on_skua(self) -> Iter<Self> {
        Iter(self)
    }
}

impl<I: IndexedParallelIterator> OnSkua for I {}

/// The iterator that [`OnSkua::on_skua`] returns.
#[derive(Clone, Debug)]
#[must_use = "iterator adaptors are lazy and do nothing unless consumed"]
pub struct Iter<I>(I);

impl<I: IndexedParallelIterator> ParallelIterator for Iter<I> {
    type Item = I::Item;

    fn drive_unindexed<C: UnindexedConsumer<I::Item>>(self, consumer: C) -> C::Result {
        bridge::drive(self.0, consumer)
    }

    /// This lets `collect` write in place. In return the consumer is only ever split at an index.
    fn opt_len(&self) -> Option<usize> {
        Some(self.0.len())
    }
}
