//! `reduce` combines in a tree that depends on the range alone, however the loop is cut.

use std::ops::Range;
use std::thread;
use std::time::Duration;

use support::*;

/// Depends on the order and the grouping of its arguments.
fn mix(left: u64, right: u64) -> u64 {
    (left.rotate_left(17) ^ right).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The tree, written out. Users' float sums depend on it to the bit.
fn tree(piece: Range<usize>, whole: &Range<usize>) -> u64 {
    let longest = (whole.len() / 64).min(16).max(whole.len() / 128);
    let leaf = ((piece.start - whole.start) / 4).min(longest);
    if piece.len() <= leaf.clamp(1, 1024) {
        return piece.map(|index| index as u64).reduce(mix).unwrap();
    }
    let middle = piece.start + piece.len() / 2;
    let left = tree(piece.start..middle, whole);
    mix(left, tree(middle..piece.end, whole))
}

#[test]
fn slow_items_leave_no_trace_in_the_tree() {
    everywhere(|| {
        for len in [1, 2, 255, 2000, 5000, 30_001, 300_000] {
            let item = |index: usize| {
                if index % (len / 3 + 1) == len / 4 {
                    thread::sleep(Duration::from_millis(3));
                }
                index as u64
            };
            let range = 5..5 + len;
            let mixed = skua::par::reduce(range.clone(), || 0, item, mix);
            assert_eq!(mixed, tree(range.clone(), &range), "{len} items");
        }
    });
}
