//! Splits a producer and its consumer together, and feeds one to the other.
//!
//! A chunk here differs from one of skua's own loops in two ways. It has a cost of its own, of any
//! size: the `init` of `map_init`, or the identity of a `fold` and its merge. So the grain doubles
//! however long chunks take, which keeps them few. And it cannot be cut again, so chunks shrink
//! where the other threads are about to run out of work: after a steal, and towards the end.

use std::ops::Range;

use rayon::iter::IndexedParallelIterator;
use rayon::iter::plumbing::{Consumer, Folder, Producer, ProducerCallback, Reducer};

use crate::fork::split::{Limits, Pace, Stop};
use crate::scheduler::global;

/// A thief makes at least this many chunks of what it took, so that its victim can take some back.
const CHUNKS_PER_STEAL: usize = 4;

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
        let Self { len, consumer } = self;
        let result = global::with_forker(|forker| {
            let limits = Limits::new(len, forker.pool().workers());
            let bridge = Bridge {
                len,
                min_len: producer.min_len().max(1),
                stop: Stop::new(forker.pool()),
            };
            let max_len = producer.max_len();
            bridge.run(0..len, producer, consumer, max_len, &Pace::new(&limits))
        });
        result.expect("only a panic stops a loop")
    }
}

struct Bridge<'a> {
    len: usize,
    min_len: usize,
    stop: Stop<'a>,
}

impl Bridge<'_> {
    /// Returns `None` if a panic, which is on its way up, has stopped the loop.
    fn run<P: Producer, C: Consumer<P::Item>>(
        &self,
        piece: Range<usize>,
        producer: P,
        consumer: C,
        max_len: usize,
        pace: &Pace<'_>,
    ) -> Option<C::Result> {
        self.stop.guard(|| {
            if consumer.full() {
                return Some(consumer.into_folder().complete());
            }
            let (len, half) = (piece.len(), piece.len() / 2);
            let items_after = self.len - piece.end;
            // As in rayon, the least length wins over the greatest.
            if half < self.min_len || len <= pace.grain().min(max_len).min(items_after) {
                return self.run_chunk(len, producer, consumer, pace);
            }

            let (left, right) = (
                piece.start..piece.start + half,
                piece.start + half..piece.end,
            );
            let (left_producer, right_producer) = producer.split_at(half);
            let (left_consumer, right_consumer, reducer) = consumer.split_at(half);
            let (left, right) = pace.join(
                || self.run(left, left_producer, left_consumer, max_len, pace),
                |pace, stolen| {
                    let max_len = match stolen {
                        true => max_len.min(right.len().div_ceil(CHUNKS_PER_STEAL)),
                        false => max_len,
                    };
                    self.run(right, right_producer, right_consumer, max_len, pace)
                },
            );
            Some(reducer.reduce(left?, right?))
        })
    }

    /// Strides come from one iterator, since to split a producer may cost as much as a chunk.
    fn run_chunk<P: Producer, C: Consumer<P::Item>>(
        &self,
        len: usize,
        producer: P,
        consumer: C,
        pace: &Pace<'_>,
    ) -> Option<C::Result> {
        let (mut items, mut folder) = (producer.into_iter(), consumer.into_folder());
        let stride = pace.stride();
        for _ in 0..len.div_ceil(stride) {
            self.stop.check()?;
            folder = folder.consume_iter(items.by_ref().take(stride));
            if folder.full() {
                break;
            }
        }
        pace.lap(len);
        pace.double(len);
        Some(folder.complete())
    }
}
