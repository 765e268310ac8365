//! The sorts. std sorts the pieces, which are merged or partitioned in parallel.
//!
//! Each sort tries the cheapest way first. [`presorted`] finishes input that is in order or in
//! reverse, and [`nearly`] takes what is almost so. The rest gets a merge sort if it must be stable,
//! and otherwise the quicksort in [`partition`].
//!
//! Outside std and [`buffered`], items move only by swaps and rotations. So no comparison, whatever it
//! does, can lose or duplicate one. Items are `Send` and need not be `Sync`, so even code that only
//! reads them takes `&mut`.
//!
//! Like std's and rayon's, these sorts only ever ask whether one item is less than another. Programs
//! rely on that, with comparisons that never answer `Greater`, or never `Equal`.

mod block;
mod buffered;
mod merge;
mod moves;
mod nearly;
mod partition;
mod presorted;
mod wide;

use std::cmp::Ordering;

use self::merge::Merger;
use crate::forkjoin::join;
use crate::scheduler::global;

/// No slice of up to this length is split. Sorting that many numbers takes about as long as a wake.
const MIN_PIECE: usize = 2048;

/// Sorts `items`, and keeps equal ones in their order. It allocates, as [`slice::sort`] does.
///
/// See [the module](crate::par#sorts) for how sorts run and panic.
///
/// ```
/// let mut wingspans = [140, 118, 132, 110];
/// skua::par::sort(&mut wingspans);
/// assert_eq!(wingspans, [110, 118, 132, 140]);
/// ```
///
/// Items change threads, so they must be `Send`:
///
/// ```compile_fail,E0277
/// skua::par::sort(&mut [std::rc::Rc::new(1)]);
/// ```
pub fn sort<T: Ord + Send>(items: &mut [T]) {
    stable(items, T::lt);
}

/// Sorts `items` by `compare`, and keeps equal ones in their order.
///
/// See [the module](crate::par#sorts) for how sorts run and panic.
///
/// ```
/// let mut weights = [1.4, 0.3, 0.7];
/// skua::par::sort_by(&mut weights, f64::total_cmp);
/// assert_eq!(weights, [0.3, 0.7, 1.4]);
/// ```
pub fn sort_by<T: Send>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering + Sync) {
    stable(items, |a, b| compare(a, b).is_lt());
}

/// Sorts `items` by `key`, which is called at each comparison, and keeps equal ones in their order.
///
/// See [the module](crate::par#sorts) for how sorts run and panic.
///
/// ```
/// let mut kinds = ["pomarine", "great", "arctic", "brown"];
/// skua::par::sort_by_key(&mut kinds, |kind| kind.len());
/// assert_eq!(kinds, ["great", "brown", "arctic", "pomarine"]);
/// ```
pub fn sort_by_key<T: Send, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K + Sync) {
    stable(items, |a, b| key(a).lt(&key(b)));
}

/// Sorts `items` in place, and may reorder equal ones. It is usually faster than [`sort`].
///
/// See [the module](crate::par#sorts) for how sorts run and panic.
///
/// ```
/// let mut wingspans = [140, 118, 132, 110];
/// skua::par::sort_unstable(&mut wingspans);
/// assert_eq!(wingspans, [110, 118, 132, 140]);
/// ```
pub fn sort_unstable<T: Ord + Send>(items: &mut [T]) {
    unstable(items, T::lt);
}

/// Sorts `items` in place by `compare`, and may reorder equal ones.
///
/// See [the module](crate::par#sorts) for how sorts run and panic.
///
/// ```
/// let mut wingspans = [118, 140, 110, 132];
/// skua::par::sort_unstable_by(&mut wingspans, |a, b| b.cmp(a));
/// assert_eq!(wingspans, [140, 132, 118, 110]);
/// ```
pub fn sort_unstable_by<T: Send>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering + Sync) {
    unstable(items, |a, b| compare(a, b).is_lt());
}

/// Sorts `items` in place by `key`, which is called at each comparison, and may reorder equal ones.
///
/// See [the module](crate::par#sorts) for how sorts run and panic.
///
/// ```
/// let mut offsets = [-5_i32, 4, 1, -3];
/// skua::par::sort_unstable_by_key(&mut offsets, |offset| offset.abs());
/// assert_eq!(offsets, [1, -3, 4, -5]);
/// ```
pub fn sort_unstable_by_key<T: Send, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K + Sync) {
    unstable(items, |a, b| key(a).lt(&key(b)));
}

fn stable<T: Send, F: Fn(&T, &T) -> bool + Sync>(items: &mut [T], is_less: F) {
    /// Each doubling costs a round of merges. This many let a worker that is ahead help one behind.
    const PIECES_PER_WORKER: usize = 2;

    let sort_serial = |items: &mut [T], is_less: &F| items.sort_by(ordering(is_less));
    if is_short(items) {
        return sort_serial(items, &is_less);
    }
    global::with_deque(|deque| {
        // To reverse equal items would change their order, so each must be less than the last.
        if presorted::finish(items, &is_less, |before, item| is_less(item, before)) {
            return;
        }
        let pieces = PIECES_PER_WORKER * deque.pool().workers();
        let merger = Merger {
            is_less: &is_less,
            sort_serial,
            max_serial: items.len().div_ceil(pieces).max(MIN_PIECE),
        };
        nearly::sort(items, &merger, &|items| merge_sort(items, &merger));
    });
}

/// Has std sort pieces that are as long as `merger` allows, and merges them.
fn merge_sort<T: Send, F: Fn(&T, &T) -> bool + Sync>(items: &mut [T], merger: &Merger<'_, T, F>) {
    if items.len() <= merger.max_serial {
        return (merger.sort_serial)(items, merger.is_less);
    }
    let seam = items.len() / 2;
    let (left, right) = items.split_at_mut(seam);
    join(|| merge_sort(left, merger), || merge_sort(right, merger));
    merger.merge(items, seam);
}

fn unstable<T: Send, F: Fn(&T, &T) -> bool + Sync>(items: &mut [T], is_less: F) {
    let sort_serial = |items: &mut [T], is_less: &F| items.sort_unstable_by(ordering(is_less));
    if is_short(items) {
        return sort_serial(items, &is_less);
    }
    global::with_deque(|deque| {
        if presorted::finish(items, &is_less, |before, item| !is_less(before, item)) {
            return;
        }
        // Merges would turn such input round too, but would move every item at every level.
        if nearly::looks_reversed(items, &is_less) {
            moves::reverse(items);
        }
        // This sort must not allocate, so no merge may go through a buffer.
        let merger = Merger {
            is_less: &is_less,
            sort_serial,
            max_serial: 0,
        };
        let workers = deque.pool().workers();
        nearly::sort(items, &merger, &|items| {
            partition::sort(items, &is_less, workers)
        });
    });
}

/// Turns `is_less` into a comparison for std's sorts, which only ask whether the answer is `Less`.
fn ordering<T>(is_less: &impl Fn(&T, &T) -> bool) -> impl Fn(&T, &T) -> Ordering {
    move |a, b| match is_less(a, b) {
        true => Ordering::Less,
        false => Ordering::Greater,
    }
}

/// Whether std should sort all of `items`. It has nothing to do for those of no size.
fn is_short<T>(items: &[T]) -> bool {
    items.len() <= MIN_PIECE || size_of::<T>() == 0
}
