//! Swaps many items at once, in parallel.

use crate::forkjoin::join;

/// One thread swaps up to this many bytes, in a few times the cost of a steal.
const SERIAL_BYTES: usize = 64 << 10;

/// Swaps two slices of one length.
pub(super) fn swap<T: Send>(a: &mut [T], b: &mut [T]) {
    if a.len() == 1 || size_of_val(a) <= SERIAL_BYTES {
        return a.swap_with_slice(b);
    }
    let half = a.len() / 2;
    let ((a_front, a_back), (b_front, b_back)) = (a.split_at_mut(half), b.split_at_mut(half));
    join(|| swap(a_front, b_front), || swap(a_back, b_back));
}

/// Puts the first `count` items behind the others. Neither group keeps its order.
pub(super) fn send_back<T: Send>(items: &mut [T], count: usize) {
    let moved = count.min(items.len() - count);
    let (front, back) = items.split_at_mut(items.len() - moved);
    swap(&mut front[..moved], back);
}
