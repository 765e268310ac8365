//! The part of a cell that is the same for every type of future.
//!
//! Queues, wakers and handles must not depend on the future's type. So they point to the
//! [`Header`], and reach the future through its [`Vtable`].

#![allow(unsafe_code)]

use std::alloc::Layout;
use std::panic::Location;
use std::ptr::{self, NonNull};
use std::task::{Context, Waker};

use super::error::JoinError;
use super::label::Label;
use super::state::{Reference, TaskState};
use crate::alloc;
use crate::queue::Links;
use crate::sync::{AtomicPtr, UnsafeCell};

/// The line that spawned a task, if that is known.
pub(crate) type SpawnedAt = Option<&'static Location<'static>>;

/// Identifies the tasks of one type that one line spawns. They tend to behave alike, so the
/// scheduler predicts from one what the next will do.
///
/// Neither the line nor the type would do alone: a helper function spawns every type from one line,
/// and all boxed futures have one type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SpawnSite(u32);

impl SpawnSite {
    /// An index into a table of `count` entries, which must be a power of two.
    #[inline]
    pub(crate) fn hash(self, count: usize) -> usize {
        /// 2³² over the golden ratio, which spreads close addresses over the high bits.
        const SPREAD: u32 = 0x9e37_79b9;

        (self.0.wrapping_mul(SPREAD) >> (u32::BITS - count.ilog2())) as usize
    }
}

/// The start of every cell. The table in [`state`](super::state) says who may touch each field.
pub(super) struct Header {
    pub(super) state: TaskState,
    pub(super) vtable: &'static Vtable,
    /// The next task in an injector's intrusive stack.
    pub(super) queue_next: AtomicPtr<()>,
    pub(super) spawned_at: SpawnedAt,
    /// For a future that has returned `Pending`, its `Arc<OwnedTasks>` as a raw pointer. For a job,
    /// the address of the pool whose workers may claim it, which is only compared. Otherwise null.
    pub(super) owner: UnsafeCell<*const ()>,
    /// The future's place in the list of its `OwnedTasks`.
    pub(super) owned_links: UnsafeCell<Links<Raw>>,
    /// The waker of whoever awaits the `JoinHandle`.
    pub(super) awaiter: UnsafeCell<Option<Waker>>,
    /// Takes no room. It stands for the future and the result, so that loom sees their accesses.
    pub(super) stage: UnsafeCell<()>,
}

/// What depends on the type of the future. Each function takes the address of the stage, needs
/// the right to touch it, and never unwinds.
pub(super) struct Vtable {
    /// Polls the future. If that ends it, replaces it with its result and returns true.
    pub(super) poll: unsafe fn(NonNull<()>, &mut Context<'_>) -> bool,
    /// Replaces the future with an error.
    pub(super) fail: unsafe fn(NonNull<()>, JoinError),
    pub(super) drop_result: unsafe fn(NonNull<()>),
    pub(super) stage_offset: usize,
    pub(super) layout: Layout,
}

impl Header {
    #[inline]
    pub(super) fn new(
        vtable: &'static Vtable,
        label: Label,
        spawned_at: SpawnedAt,
        owner: *const (),
    ) -> Self {
        Self {
            state: TaskState::new(label),
            vtable,
            queue_next: AtomicPtr::new(ptr::null_mut()),
            spawned_at,
            owner: UnsafeCell::new(owner),
            owned_links: UnsafeCell::new(Links::default()),
            awaiter: UnsafeCell::new(None),
            stage: UnsafeCell::new(()),
        }
    }

    #[inline]
    pub(super) fn spawn_site(&self) -> SpawnSite {
        let line = self.spawned_at.map_or(0, |line| ptr::from_ref(line).addr());
        let of_type = ptr::from_ref(self.vtable).addr();
        // Both addresses are of constants that lie close together, so plain sums would collide.
        SpawnSite((line as u32).wrapping_add((of_type as u32).wrapping_mul(31)))
    }
}

/// A pointer to a cell, with provenance over all of it. It holds no reference, so each use must
/// say what keeps the cell alive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Raw(pub(super) NonNull<Header>);

// SAFETY: a cell holds a `Send` future and result, and its state word arbitrates between threads.
unsafe impl Send for Raw {}

impl Raw {
    /// # Safety
    /// The cell stays alive during `'a`.
    #[inline]
    pub(super) unsafe fn header<'a>(self) -> &'a Header {
        // SAFETY: passed on from the caller.
        unsafe { self.0.as_ref() }
    }

    /// The address of the future or the result.
    ///
    /// # Safety
    /// The caller has the right to touch them.
    #[inline]
    pub(super) unsafe fn stage(self) -> NonNull<()> {
        // SAFETY: that right keeps the cell alive, and the offset lies within it.
        unsafe {
            self.header().stage.with_mut(|_| ());
            self.0.byte_add(self.header().vtable.stage_offset).cast()
        }
    }

    /// # Safety
    /// The caller owns the result, and does not touch it again.
    #[inline]
    pub(super) unsafe fn drop_result(self) {
        // SAFETY: passed on from the caller.
        unsafe { (self.header().vtable.drop_result)(self.stage()) }
    }

    /// # Safety
    /// The caller owns the awaiter.
    #[inline]
    pub(super) unsafe fn replace_awaiter(self, waker: Option<Waker>) -> Option<Waker> {
        // SAFETY: passed on from the caller.
        unsafe { self.header().awaiter.with_mut(|slot| slot.replace(waker)) }
    }

    /// # Safety
    /// The caller holds `reference`, and does not use it again.
    #[inline]
    pub(super) unsafe fn release(self, reference: Reference) {
        // SAFETY: the reference keeps the cell alive up to its release. If it was the last, the
        // cell is ours.
        unsafe {
            if self.header().state.release(reference) {
                self.free();
            }
        }
    }

    /// # Safety
    /// The state word has made the caller the one to free the cell.
    pub(super) unsafe fn free(self) {
        // SAFETY: nobody else can reach the cell. Its future, result and awaiter are gone, and
        // `cell::allocate` took the memory with this layout.
        unsafe {
            self.header().stage.with_mut(|_| ());
            drop(self.take_owner());
            let layout = self.header().vtable.layout;
            self.0.drop_in_place();
            alloc::free(self.0.cast(), layout);
        }
    }
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use std::future::{pending, ready};

    use super::*;
    use crate::task::{self, Kind, Priority};

    #[test]
    fn tasks_have_one_spawn_site_if_they_agree_in_both_line_and_type() {
        fn spawn_site(
            spawned_at: SpawnedAt,
            future: impl Future<Output = u8> + Send + 'static,
        ) -> SpawnSite {
            let label = Label::spawned(Kind::Future, Priority::Normal);
            task::new(future, label, spawned_at, ptr::null())
                .0
                .spawn_site()
        }
        let here = Some(Location::caller());
        let there = Some(Location::caller());
        let [first, second, moved] = [here, here, there].map(|line| spawn_site(line, ready(1)));

        assert_eq!(first, second);
        assert_ne!(first, moved);
        assert_ne!(first, spawn_site(here, pending()));
    }
}
