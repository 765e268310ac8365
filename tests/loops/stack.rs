//! A loop's use of the stack does not grow with the size of its results times its depth.

use std::cell::Cell;
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use skua::par;

use support::*;

/// So much that a test which uses too much fails an assertion, where it would otherwise abort.
pub const AMPLE_STACK: usize = 256 << 20;

/// The stack of a thread that std starts.
pub const USUAL_STACK: usize = 2 << 20;

thread_local! {
    static TOP: Cell<usize> = const { Cell::new(0) };
}

/// Records how far below [`stack_used`] the calling thread's stack has been at a call of `probe`.
#[derive(Default)]
pub struct Depth(AtomicUsize);

impl Depth {
    pub fn probe(&self) {
        self.0
            .fetch_max(TOP.get().saturating_sub(stack_address()), Relaxed);
    }
}

#[inline(never)]
fn stack_address() -> usize {
    let local = 0_u8;
    black_box(&raw const local).addr()
}

/// Runs `work` here, and returns how many bytes of stack it used to reach its deepest probe.
pub fn stack_used(work: &(dyn Fn(&Depth) + Sync)) -> usize {
    let depth = Depth::default();
    TOP.set(stack_address());
    black_box(work)(&depth);
    depth.0.into_inner()
}

/// As [`stack_used`], on a thread from outside a pool whose only worker is busy.
pub fn stack_used_on_skua(work: &(dyn Fn(&Depth) + Sync)) -> usize {
    let pool = pool_of(1);
    let _held = hold(&pool, 1);
    thread::scope(|threads| {
        let caller = thread::Builder::new().stack_size(AMPLE_STACK);
        let caller = caller.spawn_scoped(threads, || pool.install(|| stack_used(work)));
        caller.unwrap().join().unwrap()
    })
}

fn assert_loops_fit<const BYTES: usize>() {
    const LEN: usize = 2000;
    let reduce = stack_used_on_skua(&|depth| {
        let item = |_| (depth.probe(), [1_u8; BYTES]).1;
        let combine = |mut a: [u8; BYTES], b: [u8; BYTES]| {
            a[0] = a[0].wrapping_add(b[0]);
            a
        };
        assert_eq!(
            par::reduce(0..LEN, || [0; BYTES], item, combine)[0],
            LEN as u8
        );
    });
    let map = stack_used_on_skua(&|depth| {
        let item = |(): &()| (depth.probe(), black_box([1_u8; BYTES])).1;
        assert_eq!(par::map(&[(); LEN / 4], item).len(), LEN / 4);
    });
    // A few copies of the result lie around the loop, and around the item that is running.
    let limit = 20 * BYTES + (64 << 10);
    assert!(limit < USUAL_STACK);
    assert!(
        reduce < limit,
        "`reduce` used {reduce} bytes for results of {BYTES}"
    );
    assert!(map < limit, "`map` used {map} bytes for results of {BYTES}");
}

/// Plonky3 2183
#[test]
fn large_results_are_not_kept_at_each_level_of_a_loop() {
    watched(|| {
        assert_loops_fit::<{ 8 << 10 }>();
        assert_loops_fit::<{ 16 << 10 }>();
        assert_loops_fit::<{ 64 << 10 }>();
    });
}

#[test]
fn large_results_keep_their_order_and_are_dropped_once_after_a_panic() {
    everywhere(|| {
        let (made, drops) = (Count::new(), Count::new());
        let run = |fatal| {
            let item = |index: usize| {
                assert!(index != fatal || boom());
                made.bump();
                (index..index + 1, drops.token(), [0_u8; 4096])
            };
            par::reduce(0..700, boom, item, |a, b| {
                assert_eq!(a.0.end, b.0.start);
                (a.0.start..b.0.end, a.1, a.2)
            })
        };
        assert_eq!(run(usize::MAX).0, 0..700);
        assert_eq!(panic_of(|| run(444)), BOOM);
        assert_eq!(drops.get(), made.get());
    });
}
