//! Feeds one chunk to its folder, and stops soon after a panic elsewhere.
//!
//! Tiny items run in strides, which are split off the producer so that they vectorise. To split a
//! producer may cost as much as a chunk, so all others come from one iterator, with a look at each.

use rayon::iter::plumbing::{Folder, Producer};

use crate::forkjoin::split::{Pace, Stop};

/// Strides here are this many times as long as the pace says, since they serve only to stop.
const STRIDE_FACTOR: usize = 4;

/// With a stride of at least this, items are so cheap that a look at each would show.
const TINY_ITEMS: usize = 16;

/// Feeds the `len` items of `producer`, which is never split to fewer than `min_len`. Returns
/// `None` if the loop has stopped.
#[inline]
pub(super) fn run<P: Producer, F: Folder<P::Item>>(
    mut producer: P,
    len: usize,
    mut folder: F,
    min_len: usize,
    pace: &Pace<'_>,
    stop: &Stop<'_>,
) -> Option<F> {
    let (mut left, mut left_at_lap, mut seen) = (len, len, stop.check()?);
    loop {
        let stride = (STRIDE_FACTOR * pace.stride()).max(min_len);
        let (front, rest) = if pace.stride() < TINY_ITEMS && left / 2 >= min_len {
            folder = feed(producer, folder, || stop.is_set());
            break;
        } else if left / 2 >= stride {
            let (front, rest) = producer.split_at(stride);
            (front, Some(rest))
        } else {
            (producer, None)
        };
        folder = feed(front, folder, || false);
        match rest {
            Some(rest) if !folder.full() => (producer, left) = (rest, left - stride),
            _ => break,
        }
        if stop.signals() != seen {
            seen = stop.check()?;
            pace.lap(left_at_lap - left);
            left_at_lap = left;
        }
    }
    // The first few chunks say little of the pace, and a loop that is too short for strides has no
    // use for it. There the clock would show.
    if len >= TINY_ITEMS && pace.max_stride() >= TINY_ITEMS {
        pace.lap(left_at_lap);
    }
    (!stop.is_set()).then_some(folder)
}

/// As `Producer::fold_with`. That is seldom inlined here, and then copies the folder at each item.
#[inline(always)]
fn feed<P: Producer, F: Folder<P::Item>>(items: P, mut folder: F, stopped: impl Fn() -> bool) -> F {
    for item in items.into_iter() {
        folder = folder.consume(item);
        if folder.full() || stopped() {
            break;
        }
    }
    folder
}

/// Without optimisation no item is tiny, so these set the pace by hand.
#[cfg(all(test, not(skua_loom)))]
mod tests {
    use std::ops::Range;

    use super::*;
    use crate::forkjoin::split::Limits;
    use crate::scheduler::global;
    use crate::{Pool, unwind};

    const LEN: usize = 1 << 14;

    /// A stride at the fastest pace that a loop of `LEN` items allows.
    const STRIDE: usize = 512;

    struct Numbers(Range<usize>);

    impl Producer for Numbers {
        type Item = usize;
        type IntoIter = Range<usize>;

        fn into_iter(self) -> Range<usize> {
            self.0
        }

        fn split_at(self, index: usize) -> (Self, Self) {
            let middle = self.0.start + index;
            assert!(middle < self.0.end);
            (Self(self.0.start..middle), Self(middle..self.0.end))
        }
    }

    struct Each<F>(F);

    impl<F: FnMut(usize)> Folder<usize> for Each<F> {
        type Result = ();

        fn consume(mut self, item: usize) -> Self {
            (self.0)(item);
            self
        }

        fn complete(self) {}

        fn full(&self) -> bool {
            false
        }
    }

    /// Runs a chunk, and stops the loop at the item `fatal`. Returns how many items ran, in order,
    /// and whether the chunk gave its folder back.
    fn run_tiny_items(len: usize, fatal: usize) -> (usize, bool) {
        let pool = Pool::builder().workers(1).build().unwrap();
        pool.install(|| {
            global::with_deque(|forker| {
                let (limits, stop) = (Limits::new(LEN, 1), Stop::new(forker.pool()));
                let pace = Pace::new(&limits);
                pace.lap(usize::MAX);
                let mut count = 0;
                let folder = Each(|item| {
                    assert_eq!(item, count);
                    count += 1;
                    if item == fatal {
                        unwind::contain(|| _ = stop.guard::<()>(|| panic!("planned")));
                    }
                });
                let ended = run(Numbers(0..len), len, folder, 1, &pace, &stop).is_some();
                (count, ended)
            })
        })
    }

    #[test]
    fn strides_cover_a_chunk_in_order() {
        for len in [0, 1, 2 * STRIDE - 1, 2 * STRIDE, 5 * STRIDE + 3] {
            assert_eq!(run_tiny_items(len, usize::MAX), (len, true));
        }
    }

    #[test]
    fn a_stop_ends_a_chunk_after_the_stride_under_way() {
        assert_eq!(run_tiny_items(LEN, 3), (STRIDE, false));
    }
}
