//! Splits a producer and its consumer together, into chunks.
//!
//! A chunk here differs from one of skua's own loops in two ways. It has a cost of its own, of any
//! size: the `init` of `map_init`, or the identity of a `fold` and its merge. So the grain doubles
//! however long chunks take, which keeps them few. And it cannot be cut again, so chunks shrink
//! where the other threads are about to run out of work: after a steal, and before a slow end.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rayon::iter::IndexedParallelIterator;
use rayon::iter::plumbing::{Consumer, Folder, Producer, ProducerCallback, Reducer};

use super::chunk;
use crate::forkjoin::split::{Limits, Pace, Stop};
use crate::scheduler::global;

/// A thief makes at least this many chunks of what it took, so that its victim can take some back.
const CHUNKS_PER_STEAL: usize = 4;

/// The last item is slow if it takes longer than this, which is what the smaller chunks cost.
const SLOW_END: Duration = Duration::from_micros(1);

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
        let result = global::with_deque(|forker| {
            let limits = Limits::new(self.len, forker.pool().workers());
            let bridge = Bridge {
                len: self.len,
                min_len: producer.min_len().max(1),
                stop: Stop::new(forker.pool()),
            };
            let whole = Piece {
                items: 0..self.len,
                max_len: producer.max_len(),
                tapers: false,
                producer,
                consumer: self.consumer,
            };
            bridge.run(whole, &Pace::new(&limits))
        });
        result.expect("only a panic stops a loop")
    }
}

struct Piece<P, C> {
    items: Range<usize>,
    /// No chunk of it is longer than this.
    max_len: usize,
    /// Whether no chunk of it is longer than what follows in the loop.
    tapers: bool,
    producer: P,
    consumer: C,
}

impl<P: Producer, C: Consumer<P::Item>> Piece<P, C> {
    fn split_at(self, index: usize) -> (Self, Self, C::Reducer) {
        let (left_producer, right_producer) = self.producer.split_at(index);
        let (left_consumer, right_consumer, reducer) = self.consumer.split_at(index);
        let middle = self.items.start + index;
        let piece = |items, producer, consumer| Self {
            items,
            max_len: self.max_len,
            tapers: self.tapers,
            producer,
            consumer,
        };
        let left = piece(self.items.start..middle, left_producer, left_consumer);
        let right = piece(middle..self.items.end, right_producer, right_consumer);
        (left, right, reducer)
    }
}

/// Its methods return `None` if a panic, which is on its way up, has stopped the loop.
struct Bridge<'a> {
    len: usize,
    min_len: usize,
    stop: Stop<'a>,
}

impl Bridge<'_> {
    fn run<P, C>(&self, piece: Piece<P, C>, pace: &Pace<'_>) -> Option<C::Result>
    where
        P: Producer,
        C: Consumer<P::Item>,
    {
        self.stop.guard(|| {
            if piece.consumer.full() {
                return Some(piece.consumer.into_folder().complete());
            }
            let (len, after) = (piece.items.len(), self.len - piece.items.end);
            // As in rayon, the least length wins over the greatest.
            if len / 2 >= self.min_len {
                if len > pace.grain().min(piece.max_len) || (piece.tapers && len > after) {
                    return self.run_halves(piece, pace);
                } else if after == 0 {
                    return self.run_end(piece, pace);
                }
            }
            let folder = piece.consumer.into_folder();
            let folder = chunk::run(piece.producer, len, folder, self.min_len, pace, &self.stop)?;
            pace.double(len);
            Some(folder.complete())
        })
    }

    fn run_halves<P, C>(&self, piece: Piece<P, C>, pace: &Pace<'_>) -> Option<C::Result>
    where
        P: Producer,
        C: Consumer<P::Item>,
    {
        let half = piece.items.len() / 2;
        let (left, mut right, reducer) = piece.split_at(half);
        let run_right = move |pace: &Pace<'_>, stolen| {
            if stolen {
                right.max_len = right.max_len.min(half.div_ceil(CHUNKS_PER_STEAL));
            }
            self.run(right, pace)
        };
        let (left, right) = pace.join(|| self.run(left, pace), run_right);
        Some(reducer.reduce(left?, right?))
    }

    /// Runs the loop's last item ahead of the rest of its chunk, which tapers unless that is quick.
    fn run_end<P, C>(&self, piece: Piece<P, C>, pace: &Pace<'_>) -> Option<C::Result>
    where
        P: Producer,
        C: Consumer<P::Item>,
    {
        let index = piece.items.len() - self.min_len;
        let (mut rest, last, reducer) = piece.split_at(index);
        // Relaxed: it publishes nothing, and either value gives the same result.
        let quick = &AtomicBool::new(false);
        let run_last = || {
            let started = Instant::now();
            let result = self.run(last, pace);
            quick.store(started.elapsed() <= SLOW_END, Relaxed);
            result
        };
        let (last, rest) = pace.join(run_last, move |pace, _| {
            rest.tapers = !quick.load(Relaxed);
            self.run(rest, pace)
        });
        Some(reducer.reduce(rest?, last?))
    }
}
