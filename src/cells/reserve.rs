//! Empty pages, of no class: where they come from, and where they go.
//!
//! Faulting a page back in costs more than all the tasks that fit in it, so a load that comes in
//! waves should not give its pages back between them. From the time that a page is taken until
//! the next [`trim`], empty pages are kept here. After it they are freed at once, since no other
//! trim may be coming.

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::os;

/// The alignment of a page. Small enough that a lone long-lived task pins little, and that glibc
/// packs pages in its heap rather than mapping each.
pub(super) const PAGE_ALIGN: usize = 32 * 1024;

/// A little less, so that the allocator's own header does not displace the next page.
pub(super) const PAGE_SIZE: usize = PAGE_ALIGN - 16;

const LAYOUT: Layout = match Layout::from_size_align(PAGE_SIZE, PAGE_ALIGN) {
    Ok(layout) => layout,
    Err(_) => unreachable!(),
};

/// 32 MiB, or a few hundred thousand tasks. Freeing that much takes a few milliseconds.
const KEPT_PAGES: usize = 1024;

struct Reserve {
    pages: Vec<NonNull<u8>>,
    in_demand: bool,
}

// SAFETY: the reserve owns its pages, which are plain memory.
unsafe impl Send for Reserve {}

static RESERVE: Mutex<Reserve> = Mutex::new(Reserve {
    pages: Vec::new(),
    in_demand: false,
});

fn lock() -> MutexGuard<'static, Reserve> {
    RESERVE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn take() -> NonNull<u8> {
    let mut reserve = lock();
    reserve.in_demand = true;
    let kept = reserve.pages.pop();
    drop(reserve);
    // SAFETY: the layout's size is not zero.
    let page = kept.or_else(|| NonNull::new(unsafe { alloc(LAYOUT) }));
    page.unwrap_or_else(|| handle_alloc_error(LAYOUT))
}

/// # Safety
/// `page` came from [`take`], and nothing points into it.
pub(super) unsafe fn give(page: NonNull<u8>) {
    let mut reserve = lock();
    if reserve.in_demand && reserve.pages.len() < KEPT_PAGES {
        return reserve.pages.push(page);
    }
    drop(reserve);
    // SAFETY: passed on from the caller.
    unsafe { free(page) };
}

/// Frees the pages that are kept, and keeps no more until one is taken.
pub(super) fn trim() {
    let mut reserve = lock();
    reserve.in_demand = false;
    let pages = std::mem::take(&mut reserve.pages);
    drop(reserve);
    // SAFETY: each came through `give`.
    pages.into_iter().for_each(|page| unsafe { free(page) });
}

/// # Safety
/// As for [`give`].
unsafe fn free(page: NonNull<u8>) {
    // SAFETY: the page is ours, and came from `alloc` with this layout.
    unsafe {
        os::release_memory(page, PAGE_SIZE);
        dealloc(page.as_ptr(), LAYOUT);
    }
}
