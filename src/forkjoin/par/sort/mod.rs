//! The sorts. std sorts the pieces, which are merged or partitioned in parallel.
//!
//! Outside std, items move only by swaps. So no comparison, whatever it does, can lose or duplicate
//! one. Items are `Send` and need not be `Sync`, so even code that only reads them takes `&mut`.

#![forbid(unsafe_code)]

mod merge;
mod moves;
mod partition;
mod presorted;

use std::cmp::Ordering;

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
    sort_by(items, T::cmp);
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
    if is_short(items) {
        return items.sort_by(compare);
    }
    global::with_deque(|forker| {
        // To reverse equal items would change their order.
        if !presorted::finish(items, &compare, Ordering::is_lt) {
            merge::sort(items, &compare, forker.pool().workers());
        }
    });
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
    sort_by(items, |a, b| key(a).cmp(&key(b)));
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
    sort_unstable_by(items, T::cmp);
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
    if is_short(items) {
        return items.sort_unstable_by(compare);
    }
    global::with_deque(|forker| {
        if !presorted::finish(items, &compare, Ordering::is_le) {
            partition::sort(items, &compare, forker.pool().workers());
        }
    });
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
    sort_unstable_by(items, |a, b| key(a).cmp(&key(b)));
}

/// Whether std should sort all of `items`. It has nothing to do for those of no size.
fn is_short<T>(items: &[T]) -> bool {
    items.len() <= MIN_PIECE || size_of::<T>() == 0
}
