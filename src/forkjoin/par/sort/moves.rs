//! Swaps many items at once, in parallel.

use std::mem;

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

/// Reverses the order of `items`.
pub(super) fn reverse<T: Send>(items: &mut [T]) {
    let (len, half) = (items.len(), items.len() / 2);
    let (front, back) = items.split_at_mut(len - half);
    swap_mirrored(&mut front[..half], back);
}

/// Swaps the first of `a` with the last of `b`, and so on inwards. They are of one length.
fn swap_mirrored<T: Send>(a: &mut [T], b: &mut [T]) {
    if a.len() <= 1 || size_of_val(a) <= SERIAL_BYTES {
        let pairs = a.iter_mut().zip(b.iter_mut().rev());
        return pairs.for_each(|(a, b)| mem::swap(a, b));
    }
    let (len, half) = (a.len(), a.len() / 2);
    let ((a_outer, a_inner), (b_inner, b_outer)) =
        (a.split_at_mut(half), b.split_at_mut(len - half));
    join(
        || swap_mirrored(a_outer, b_outer),
        || swap_mirrored(a_inner, b_inner),
    );
}

/// Puts the first `count` items behind the others. Neither group keeps its order.
pub(super) fn send_back<T: Send>(items: &mut [T], count: usize) {
    let moved = count.min(items.len() - count);
    let (front, back) = items.split_at_mut(items.len() - moved);
    swap(&mut front[..moved], back);
}
