//! Misuse panics at the caller's line, with a message that says what to do.

use std::cell::RefCell;
use std::panic::{self, Location};
use std::sync::Once;
use std::time::Duration;

use skua::{Handle, par};

use support::*;

thread_local!(static LAST_PANIC: RefCell<Option<(String, u32)>> = const { RefCell::new(None) });

/// Checks that `misuse`, which is written on the line of this call, panics at that line.
#[track_caller]
fn assert_blamed<T>(words: &[&str], misuse: impl FnOnce() -> T) {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let place = info.location().map(|at| (at.file().to_owned(), at.line()));
            _ = LAST_PANIC.try_with(|last| last.replace(place));
            print(info);
        }));
    });
    assert_mentions(&panic_of(misuse), words);
    let here = Location::caller();
    assert_eq!(LAST_PANIC.take(), Some((here.file().into(), here.line())));
}

#[test]
fn a_zero_period_panics_at_the_caller() {
    assert_blamed(&["period"], || skua::time::interval(Duration::ZERO));
}

#[test]
fn a_zero_chunk_size_panics_at_the_caller_even_with_no_items() {
    on_pools_of(&[1], || {
        for items in [&mut [1, 2][..], &mut []] {
            assert_blamed(&["size"], || par::chunks_mut(items, 0, |_, _| ()));
        }
    });
}

#[test]
fn wait_idle_with_that_pool_current_panics_at_the_caller() {
    with_pool(1, |pool| {
        let through_a_handle = || {
            assert_blamed(&["wait_idle"], || Handle::current().wait_idle());
        };
        pool.block_on(async { through_a_handle() });
        results(Kind::ALL.map(|kind| kind.spawn(pool.handle(), through_a_handle)));
        pool.install(|| assert_blamed(&["wait_idle"], || pool.wait_idle()));
    });
}
