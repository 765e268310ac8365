//! Empty pages that are kept resident, for any class to reuse.
//!
//! Faulting a page back in costs more than spawning all the tasks that fit in it, so a load that
//! comes in waves should not give its pages back between them. An empty page therefore stays here
//! until it has gone unused from one trim to the next.
//!
//! Only a busy pool trims regularly. Once the pool has gone idle, a page that we kept might stay
//! for ever, so then pages pass straight through to their blocks.

#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::block::{Blocks, Page};

/// The most pages that are kept: 32 MiB, or a few hundred thousand tasks. Releasing that much takes
/// a few milliseconds.
const KEPT_PAGES: usize = 1024;

/// Pages over that limit are released this many at a time, since neighbours share a system call.
const RELEASED_AT_ONCE: usize = 16;

/// What [`Blocks::are_many`] said when cells were last taken from a depot. A free may read it, so it
/// lies outside the heap, which would cost a look-up. Relaxed: either value is safe to act on, and
/// so is the one that the child of a `fork` inherits.
static IS_LARGE: CachePadded<AtomicBool> = CachePadded::new(AtomicBool::new(false));

/// Whether the heap had more than 4 MiB of blocks when cells were last taken. Frees do not update
/// it, so it stays true to the end of a burst, when each remaining cell may pin a whole block.
#[inline]
pub(super) fn heap_is_large() -> bool {
    IS_LARGE.load(Relaxed)
}

#[derive(Default)]
pub(super) struct Reserve {
    /// Whether any thread has taken cells from a depot since the last full trim. If so, a pool is
    /// busy and its monitor will trim again. If not, neither the reserve nor the depots may keep
    /// anything, since nobody would come to release it.
    ///
    /// Relaxed: a trim clears it before it takes each lock, and it is read under those locks.
    trim_is_coming: AtomicBool,
    /// A copy of [`Blocks::are_many`] that can be read without the lock. Relaxed: it only picks a
    /// policy, and either value is safe to act on.
    blocks_are_many: AtomicBool,
    kept: Mutex<EmptyPages>,
    blocks: Mutex<Blocks>,
}

#[derive(Default)]
struct EmptyPages {
    /// A stack, so those at the bottom have waited longest.
    pages: Vec<Page>,
    /// How many pages at the bottom have not been used since the last trim, at `marked_at`.
    unused: usize,
    marked_at: Option<Instant>,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Writes a flag only if that changes it, so that the many threads that read it keep its cache
/// line.
fn set(flag: &AtomicBool, value: bool) {
    if flag.load(Relaxed) != value {
        flag.store(value, Relaxed);
    }
}

impl EmptyPages {
    fn split_off(&mut self, keep: usize) -> Vec<Page> {
        self.unused = self.unused.min(keep);
        self.pages.split_off(keep)
    }
}

impl Reserve {
    pub(super) fn trim_is_coming(&self) -> bool {
        self.trim_is_coming.load(Relaxed)
    }

    /// Notes that a thread is taking cells from a depot.
    pub(super) fn note_demand(&self) {
        set(&self.trim_is_coming, true);
        set(&IS_LARGE, self.blocks_are_many.load(Relaxed));
    }

    /// Notes that no further trim may come, so that nothing more is kept.
    pub(super) fn expect_no_trim(&self) {
        set(&self.trim_is_coming, false);
    }

    pub(super) fn take(&self) -> Page {
        let mut kept = lock(&self.kept);
        let page = kept.pages.pop();
        kept.unused = kept.unused.min(kept.pages.len());
        drop(kept);
        page.unwrap_or_else(|| self.edit_blocks(Blocks::take))
    }

    /// # Safety
    /// `page` came from `self`, and nothing points into it.
    pub(super) unsafe fn give(&self, page: Page) {
        let mut kept = lock(&self.kept);
        kept.pages.push(page);
        let keep = match kept.pages.len() {
            len if !self.trim_is_coming() => len - 1,
            len if len > KEPT_PAGES => len - RELEASED_AT_ONCE,
            _ => return,
        };
        let surplus = kept.split_off(keep);
        drop(kept);
        self.release(surplus);
    }

    /// Releases the pages that have gone unused for `period`, or all of them if that is zero.
    pub(super) fn trim(&self, period: Duration) {
        let (mut kept, now) = (lock(&self.kept), Instant::now());
        let count = match kept.marked_at {
            _ if period.is_zero() => kept.pages.len(),
            // Every pool's monitor trims the same heap, and another one has just done so.
            Some(then) if now - then < period => return,
            _ => kept.unused,
        };
        let rest = kept.split_off(count);
        (kept.unused, kept.marked_at) = (rest.len(), Some(now));
        let unused = std::mem::replace(&mut kept.pages, rest);
        drop(kept);
        self.release(unused);
        lock(&self.blocks).shrink();
    }

    #[cfg(test)]
    pub(super) fn pages_out(&self) -> usize {
        lock(&self.blocks).pages_out()
    }

    fn edit_blocks<R>(&self, edit: impl FnOnce(&mut Blocks) -> R) -> R {
        let mut blocks = lock(&self.blocks);
        let result = edit(&mut blocks);
        set(&self.blocks_are_many, blocks.are_many());
        result
    }

    fn release(&self, mut pages: Vec<Page>) {
        pages.sort_unstable_by_key(|page| page.start);
        let mut rest = pages.as_slice();
        while !rest.is_empty() {
            // SAFETY: each page came through `give`, and we skip those that `blocks` has taken.
            let given = self.edit_blocks(|blocks| unsafe { blocks.give(rest) });
            rest = &rest[given..];
        }
    }
}
