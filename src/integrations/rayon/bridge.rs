//! Splits a producer and its consumer together into chunks, and feeds each chunk to a folder.
//!
//! skua's own loops make a batch as short as they like, since one costs next to nothing. A chunk of
//! a pipeline has a cost of its own, of any size: the `init` of `map_init`, or the identity of a
//! `fold` and its merge. So chunks must be few, and where they are cut does not depend on steals.
//! The pipeline is halved into equal chunks, and only the first and the last are cut further. One
//! that begins among many joins is cut more coarsely, as skua's own loops are.
//!
//! Inside a chunk the items still run in batches, but only so that a panic elsewhere stops them.

use std::marker::PhantomData;
use std::ops::Range;

use rayon::iter::IndexedParallelIterator;
use rayon::iter::plumbing::{Consumer, Folder, Producer, ProducerCallback, Reducer};

use crate::forkjoin::split::{Boxed, Inline, LoopState, Progress, Storage, is_large};
use crate::scheduler::{current, global};

/// No chunk is more than this fraction of a worker's share, which bounds how long the other threads
/// wait for the last one. rayon makes about as many chunks, once its threads have stolen.
const CHUNKS_PER_WORKER: usize = 8;

/// A cut at an end of the pipeline leaves this fraction of the piece on the outer side. Halving
/// down to one item would make twice as many chunks there.
const END_FRACTION: usize = 4;

pub(super) fn drive<I, C>(iter: I, consumer: C) -> C::Result
where
    I: IndexedParallelIterator,
    C: Consumer<I::Item>,
{
    let len = iter.len();
    iter.with_producer(Drive { len, consumer })
}

struct Drive<C> {
    len: usize,
    consumer: C,
}

impl<T, C: Consumer<T>> ProducerCallback<T> for Drive<C> {
    type Output = C::Result;

    fn callback<P: Producer<Item = T>>(self, producer: P) -> C::Result {
        if const { is_large::<(P, C)>() || is_large::<C::Result>() } {
            Bridge::<Boxed, P, C>::drive(self.len, producer, self.consumer)
        } else {
            Bridge::<Inline, P, C>::drive(self.len, producer, self.consumer)
        }
    }
}

/// What the threads of one pipeline have in common. The methods that return an `Option` give `None`
/// if a panic, which is on its way to the caller, has stopped the loop.
struct Bridge<'a, S, P, C> {
    state: LoopState<'a>,
    len: usize,
    workers: usize,
    /// The bounds on a chunk's length that `with_min_len` and `with_max_len` have set.
    min_len: usize,
    max_len: usize,
    types: PhantomData<fn(S, P, C)>,
}

impl<S: Storage, P: Producer, C: Consumer<P::Item>> Bridge<'_, S, P, C> {
    fn drive(len: usize, producer: P, consumer: C) -> C::Result {
        let (min_len, max_len) = (producer.min_len().max(1), producer.max_len());
        let ends = S::put((producer, consumer));
        let result = global::with_deque(|deque| {
            let bridge = Bridge::<S, P, C> {
                state: LoopState::new(0..len, deque.pool()),
                len,
                workers: deque.pool().workers(),
                min_len,
                max_len,
                types: PhantomData,
            };
            bridge.run(0..len, ends, &mut Progress::new(&bridge.state))
        });
        S::take(result.expect("only a panic stops a loop"))
    }

    /// Runs `piece`, given its producer and its consumer.
    fn run(
        &self,
        piece: Range<usize>,
        ends: S::Of<(P, C)>,
        progress: &mut Progress,
    ) -> Option<S::Of<C::Result>> {
        let stop_on_panic = self.state.begin_piece(&piece)?;
        let result = match self.cut(&piece) {
            Some(index) if !S::peek(&ends).1.full() => self.run_parts(piece, index, ends, progress),
            _ => self.run_chunk(piece, ends, progress),
        };
        stop_on_panic.disarm();
        result
    }

    #[inline]
    fn run_parts(
        &self,
        piece: Range<usize>,
        index: usize,
        ends: S::Of<(P, C)>,
        progress: &mut Progress,
    ) -> Option<S::Of<C::Result>> {
        let (left, right, reducer) = S::apart(|| {
            let (producer, consumer) = S::take(ends);
            let (left, right) = producer.split_at(index);
            let (to_left, to_right, reducer) = consumer.split_at(index);
            (S::put((left, to_left)), S::put((right, to_right)), reducer)
        });
        let middle = piece.start + index;
        let left = move |progress: &mut Progress| self.run(piece.start..middle, left, progress);
        let right = move |progress: &mut Progress| self.run(middle..piece.end, right, progress);
        let (left, right) = match current::keeps_halves() {
            true => (left(progress), right(progress)),
            false => self.state.offer(progress, left, right),
        };
        Some(S::merge(left?, right?, |a, b| reducer.reduce(a, b)))
    }

    /// After how many items `piece` should be cut, or `None` if it is a chunk.
    fn cut(&self, piece: &Range<usize>) -> Option<usize> {
        let len = piece.len();
        let outer = (len / END_FRACTION).max(self.min_len);
        // As in rayon, the least length wins over the greatest.
        if len / 2 < self.min_len {
            None
        } else if len > self.max_len {
            Some(len / 2)
        } else if self.state.is_coarse() {
            (len > self.state.coarse_len()).then_some(len / 2)
        } else if (len - 1).saturating_mul(CHUNKS_PER_WORKER * self.workers) >= self.len {
            Some(len / 2)
        } else if piece.start < self.workers {
            Some(outer)
        } else {
            (piece.end == self.len).then_some(len - outer)
        }
    }

    /// All items come from one iterator, since to split the producer may cost as much as a chunk.
    #[inline(never)]
    fn run_chunk(
        &self,
        mut chunk: Range<usize>,
        ends: S::Of<(P, C)>,
        progress: &mut Progress,
    ) -> Option<S::Of<C::Result>> {
        let (producer, consumer) = S::take(ends);
        let mut folder = consumer.into_folder();
        if !folder.full() {
            let mut items = producer.into_iter();
            while !chunk.is_empty() && !folder.full() {
                self.state.check()?;
                let batch = progress.take(&self.state, &mut chunk);
                // The compiler vectorises a loop that may panic, but not one with a second way to
                // end, as it would have with `take`.
                for _ in batch {
                    let item = items.next().expect("an iterator ended before its length");
                    folder = folder.consume(item);
                    if folder.full() {
                        break;
                    }
                }
            }
        }
        Some(S::put(folder.complete()))
    }
}
