//! Drops results that no handle took, without unbounded recursion.
//!
//! A result may hold the handle of another finished task, whose result holds a third, and so on.
//! Dropping the first handle would then recurse once for each task, and could overflow the stack.
//! So past a fixed depth such results are put aside, and the outermost call drops them in a loop.

#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;

use super::header::Raw;
use super::state::Reference;
use crate::sync::local;

/// Deep enough that ordinary nested results drop in the usual order, and shallow enough for the
/// smallest stack.
const MAX_DEPTH: usize = 16;

local! {
    static DEPTH: Cell<usize> = Cell::new(0);
    /// Has no destructor, so that it works in other thread-locals' destructors. It is empty and
    /// unallocated whenever `DEPTH` is zero.
    static PUT_ASIDE: ManuallyDrop<RefCell<Vec<Raw>>> = ManuallyDrop::new(RefCell::new(Vec::new()));
}

/// Drops a task's result and releases its handle's reference, before the outermost such call
/// returns.
///
/// # Safety
/// The task is done, and the caller gives up its handle, which has not taken the result.
pub(super) unsafe fn drop_result(raw: Raw) {
    let depth = DEPTH.with(Cell::get);
    if depth == MAX_DEPTH {
        return PUT_ASIDE.with(|aside| aside.borrow_mut().push(raw));
    }
    DEPTH.with(|current| current.set(depth + 1));
    let mut next = Some(raw);
    while let Some(raw) = next {
        // SAFETY: the caller, or the one that put it aside, gave up the result and the reference.
        // A result is `'static`, so it may be dropped late.
        unsafe {
            raw.drop_result();
            raw.release(Reference::HANDLE);
        }
        next = PUT_ASIDE.with(|aside| aside.borrow_mut().pop_if(|_| depth == 0));
    }
    if depth == 0 {
        PUT_ASIDE.with(|aside| drop(aside.take()));
    }
    DEPTH.with(|current| current.set(depth));
}
