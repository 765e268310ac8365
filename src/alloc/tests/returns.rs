//! When pages go back, and which may not.

#![allow(unsafe_code)]

use std::time::Duration;

use super::{Large, alone, largest_class, on_another_thread, pages_out};
use crate::alloc::block::PAGE_SIZE;
use crate::alloc::depot::MOST_PINNED;
use crate::alloc::heap::Heap;
use crate::alloc::list::BATCH;
use crate::alloc::reserve::heap_is_large;
use crate::alloc::{flush, promise_flushes, trim, trim_unused};

/// The trim of an active pool, as if its period had passed.
fn periodic_trim() {
    std::thread::sleep(Duration::from_micros(1));
    Heap::get().trim(Duration::from_nanos(1));
}

fn shuffled(count: usize) -> Vec<Large> {
    let mut cells = on_another_thread(move || Large::many(count));
    fastrand::Rng::with_seed(1).shuffle(&mut cells);
    cells
}

#[test]
fn a_light_load_keeps_only_the_pages_that_it_uses() {
    alone(|| {
        promise_flushes();
        drop(shuffled(8 * 1024));
        for _ in 0..3 {
            drop(Large::new());
            flush();
            periodic_trim();
        }
        assert_eq!(pages_out(), 1);
    });
}

#[test]
fn waves_keep_their_pages_through_the_trims_between_them() {
    alone(|| {
        for _ in 0..4 {
            on_another_thread(|| drop(Large::many(8 * 1024)));
            periodic_trim();
            // Pages differ in length, so one wave may need fewer than another.
            assert!(pages_out() * PAGE_SIZE >= 8 * 1024 * largest_class().size());
        }
    });
}

#[test]
fn the_trims_of_several_pools_do_not_shorten_the_period() {
    alone(|| {
        on_another_thread(|| drop(Large::many(8 * 1024)));
        let at_the_peak = pages_out();
        trim_unused();
        Heap::get().trim(Duration::MAX);
        assert_eq!(pages_out(), at_the_peak);
    });
}

#[test]
fn a_depot_pins_few_pages_of_a_burst_that_ends_in_no_order() {
    alone(|| {
        let cells = shuffled(64 * 1024);
        on_another_thread(|| {
            promise_flushes();
            drop(cells);
        });
        // Empty pages go, and the depot is left alone.
        Heap::get().reserve.trim(Duration::ZERO);
        assert!(pages_out() <= MOST_PINNED + BATCH, "{}", pages_out());
    });
}

#[test]
fn a_thread_that_never_flushes_keeps_none_of_a_burst_that_ends_in_no_order() {
    alone(|| {
        drop(shuffled(8 * 1024));
        on_another_thread(trim);
        assert_eq!(pages_out(), 0);
    });
}

#[test]
fn a_thread_that_never_flushes_keeps_none_of_the_few_cells_that_it_frees_in_a_burst() {
    alone(|| {
        let mut cells = shuffled(8 * 1024);
        cells.truncate(cells.len() - BATCH / 2);
        on_another_thread(|| drop(cells));
        on_another_thread(trim);
        assert_eq!(pages_out(), 0);
    });
}

#[test]
fn a_thread_that_never_flushes_keeps_none_of_a_burst_whose_blocks_go_as_it_frees() {
    alone(|| {
        let cells = shuffled(8 * 1024);
        trim();
        drop(cells);
        assert_eq!(pages_out(), 0);
    });
}

#[test]
fn a_heap_that_has_shrunk_counts_as_small_from_the_next_spawn() {
    alone(|| {
        drop(shuffled(8 * 1024));
        trim();
        assert!(heap_is_large());
        drop(Large::new());
        assert!(!heap_is_large());
    });
}

#[test]
fn a_thread_that_never_flushes_pins_one_page_by_what_it_takes_after_a_burst() {
    alone(|| {
        let cells = shuffled(8 * 1024);
        on_another_thread(|| {
            promise_flushes();
            drop(cells);
        });
        // It is kept, since it may be the only free cell of its page, which would then go back.
        let _cell = Large::new();
        on_another_thread(trim);
        assert_eq!(pages_out(), 1);
    });
}

#[test]
fn with_no_trim_to_come_pages_go_back_at_once() {
    alone(|| {
        let cells = shuffled(8 * 1024);
        trim();
        on_another_thread(|| drop(cells));
        assert_eq!(pages_out(), 0);
    });
}

#[test]
fn survivors_keep_their_contents_while_the_pages_around_them_come_and_go() {
    alone(|| {
        let mut survivors = Vec::new();
        for _ in 0..4 {
            survivors.extend(shuffled(16 * 1024).into_iter().take(100));
            trim();
            assert!(pages_out() <= survivors.len());
        }
    });
}

/// A sanitizer's own allocator may not survive a `fork`.
#[cfg(all(target_os = "linux", not(skua_system_alloc)))]
#[test]
fn the_child_of_a_fork_uses_no_inherited_lock_or_page() {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    /// Seconds after which a child that hangs is killed.
    const HUNG_AFTER: u32 = 30;
    static DONE: AtomicBool = AtomicBool::new(false);

    alone(|| {
        let busy = std::thread::spawn(|| {
            while !DONE.load(Relaxed) {
                drop(Large::many(4 * BATCH));
                trim();
            }
        });
        let mut inherited = Large::many(4 * BATCH);
        for _ in 0..50 {
            // SAFETY: the child uses only cells and `malloc`, and ends without returning.
            let status = unsafe {
                let (child, mut status) = (libc::fork(), -1);
                if child == 0 {
                    libc::alarm(HUNG_AFTER);
                    inherited.extend(Large::many(4 * BATCH));
                    inherited.clear();
                    trim();
                    libc::_exit((pages_out() > 0).into());
                }
                libc::waitpid(child, &raw mut status, 0);
                status
            };
            assert_eq!(status, 0);
        }
        DONE.store(true, Relaxed);
        busy.join().unwrap();
    });
}
