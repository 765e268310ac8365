//! The free lists, from a thread's cache down to the pages.

#![allow(unsafe_code)]

mod returns;

use std::alloc::Layout;
use std::cell::RefCell;
use std::process::Command;
use std::ptr::NonNull;
use std::{env, thread};

use super::block::PAGE_SIZE;
use super::class::{Class, MAX_ALIGN};
use super::heap::Heap;
use super::list::BATCH;
use super::{allocate, cache, free, trim};

/// The pages that may be resident.
fn pages_out() -> usize {
    Heap::get().reserve.pages_out()
}

/// Pages are the process's, so a test that counts them runs itself again in a process of its own.
fn alone(test: impl FnOnce()) {
    const IS_ALONE: &str = "SKUA_TEST_IS_ALONE";
    if env::var_os(IS_ALONE).is_some() {
        return test();
    }
    let output = Command::new(env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap()])
        .env(IS_ALONE, "1")
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    let status = output.status;
    assert!(
        status.success() && report.contains(" 1 passed"),
        "{status}: {report}"
    );
}

fn largest_class() -> Class {
    Class::all().last().unwrap()
}

/// A cell of the largest class. Its ends hold its address, so that a second use of it shows.
struct Large(NonNull<u8>);

// SAFETY: it owns its cell, which is plain memory.
unsafe impl Send for Large {}

impl Large {
    fn new() -> Self {
        let cell = Self(cache::take(largest_class()));
        for end in cell.ends() {
            // SAFETY: the cell is ours, and is word-aligned.
            unsafe { end.write(cell.0) };
        }
        cell
    }

    fn many(count: usize) -> Vec<Self> {
        (0..count).map(|_| Self::new()).collect()
    }

    fn ends(&self) -> [*mut NonNull<u8>; 2] {
        let last = largest_class().size() - size_of::<usize>();
        [0, last].map(|offset| self.0.as_ptr().wrapping_add(offset).cast())
    }
}

impl Drop for Large {
    fn drop(&mut self) {
        // SAFETY: `new` took the cell with this class and wrote its ends. It is not used again.
        unsafe {
            assert_eq!(self.ends().map(|end| end.read()), [self.0; 2]);
            cache::give(largest_class(), self.0);
        }
    }
}

/// Runs `f` on a thread that has ended, with its thread-locals, when this returns.
fn on_another_thread<T: Send + 'static>(f: impl FnOnce() -> T + Send + 'static) -> T {
    thread::spawn(f).join().unwrap()
}

/// Each alignment up to twice the greatest that a class has, with sizes to beyond the largest.
fn layouts(step: usize) -> impl Iterator<Item = Layout> {
    (0..=MAX_ALIGN.ilog2() + 1).flat_map(move |power| {
        let sizes = (1..largest_class().size() + 2 * MAX_ALIGN).step_by(step);
        sizes.map(move |size| Layout::from_size_align(size, 1 << power).unwrap())
    })
}

#[test]
fn a_layout_gets_the_smallest_class_that_keeps_it_aligned() {
    for layout in layouts(1) {
        let fits = |class: &Class| {
            let aligned =
                layout.align() <= MAX_ALIGN && class.size().is_multiple_of(layout.align());
            aligned && class.size() >= layout.size()
        };
        let (chosen, smallest) = (Class::of(layout), Class::all().find(fits));
        assert_eq!(
            chosen.map(Class::size),
            smallest.map(Class::size),
            "{layout:?}"
        );
    }
}

#[test]
fn cells_of_every_layout_are_aligned_and_disjoint() {
    // Enough of the smallest for several pages, and of the others for several batches in a class.
    let wanted = layouts(7).flat_map(|layout| [layout; 8]);
    let wanted = wanted.chain(vec![Layout::new::<u8>(); PAGE_SIZE / 2]);
    let mut cells = Vec::from_iter(wanted.map(|layout| (allocate(layout), layout)));
    cells.sort_by_key(|(cell, _)| *cell);

    let mut end = 0;
    for &(cell, layout) in &cells {
        assert_eq!(cell.addr().get() % layout.align(), 0, "{layout:?}");
        assert!(cell.addr().get() >= end, "{layout:?} overlaps");
        end = cell.addr().get() + layout.size();
        // SAFETY: the cell is ours, and has this size.
        unsafe { cell.write_bytes(0xff, layout.size()) };
    }
    // SAFETY: each cell was allocated with its layout.
    cells
        .into_iter()
        .for_each(|(cell, layout)| unsafe { free(cell, layout) });
    trim();
}

#[test]
fn a_freed_cell_is_the_next_to_be_used() {
    let address = Large::new().0;
    assert_eq!(Large::new().0, address);
}

#[test]
fn a_thread_keeps_a_whole_batch_of_the_cells_that_it_frees_until_it_flushes() {
    alone(|| {
        drop(on_another_thread(|| Large::many(BATCH)));
        on_another_thread(trim);
        assert!(pages_out() > 0);
        trim();
        assert_eq!(pages_out(), 0);
    });
}

#[test]
fn a_depot_keeps_the_lists_that_it_is_given_until_it_is_trimmed() {
    alone(|| {
        on_another_thread(|| drop(Large::many(4 * BATCH)));
        let at_the_peak = pages_out();
        // This releases every page whose cells have gone back to it.
        Heap::get().reserve.trim(std::time::Duration::ZERO);
        assert_eq!(pages_out(), at_the_peak);
        trim();
        assert_eq!(pages_out(), 0);
    });
}

#[test]
fn cells_that_another_thread_frees_come_back_into_use() {
    alone(|| {
        let (sender, receiver) = std::sync::mpsc::sync_channel(BATCH);
        let producer = thread::spawn(move || {
            let send = |_| sender.send(Large::new()).map(|()| pages_out()).unwrap();
            (0..100 * BATCH).map(send).max().unwrap()
        });
        on_another_thread(|| receiver.into_iter().for_each(drop));
        // The channel holds one batch, and each thread's lists two at most. Every other page may be
        // a short one.
        let most_bytes = producer.join().unwrap() * PAGE_SIZE;
        assert!(most_bytes < 20 * BATCH * largest_class().size());
    });
}

#[test]
fn cells_outlive_their_threads_and_trimming_returns_their_pages() {
    alone(|| {
        let mut cells = on_another_thread(|| Large::many(10 * BATCH + 1));
        let survivor = cells.swap_remove(5 * BATCH);
        on_another_thread(|| drop(cells));
        trim();
        assert_eq!(pages_out(), 1);
        drop(survivor);
        trim();
        assert_eq!(pages_out(), 0);
    });
}

#[test]
fn only_part_of_a_large_burst_is_kept_until_the_trim() {
    alone(|| {
        let cells = on_another_thread(|| Large::many(80 * 1024));
        let at_the_peak = pages_out();
        on_another_thread(|| drop(cells));
        assert!(pages_out() < at_the_peak / 2);
        trim();
        assert_eq!(pages_out(), 0);
    });
}

#[test]
fn a_second_wave_takes_no_new_pages() {
    alone(|| {
        let wave = || on_another_thread(|| Large::many(8 * 1024));
        let cells = wave();
        let at_the_peak = pages_out();
        drop(cells);
        assert_eq!(pages_out(), at_the_peak);
        super::flush();
        let _cells = wave();
        assert_eq!(pages_out(), at_the_peak);
    });
}

#[test]
fn cells_come_and_go_in_the_destructors_of_thread_locals() {
    struct Late(Vec<Large>);

    impl Drop for Late {
        fn drop(&mut self) {
            self.0.extend(Large::many(3));
        }
    }

    thread_local! {
        static BEFORE: RefCell<Late> = const { RefCell::new(Late(Vec::new())) };
        static AFTER: RefCell<Late> = const { RefCell::new(Late(Vec::new())) };
    }

    alone(|| {
        // One is first used before the cache and one after, so one outlasts it on any platform.
        on_another_thread(|| {
            BEFORE.with_borrow_mut(|late| late.0 = Large::many(3));
            AFTER.with_borrow_mut(|late| late.0 = Large::many(3));
        });
        trim();
        assert_eq!(pages_out(), 0);
    });
}
