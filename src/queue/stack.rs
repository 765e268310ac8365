//! An intrusive Treiber stack that is only ever emptied whole, and can be closed.
//!
//! Popping a single node has the ABA problem: it follows a link out of a node that another thread
//! may have freed or pushed again. It would also leave the oldest entry waiting for as long as new
//! ones arrive. So a consumer detaches the whole chain in one step, and then reverses it to get the
//! entries oldest first.
//!
//! A push can still meet a new head at the address of the one that it read. Its link then has the right
//! address, but the provenance of a freed entry. So each entry's provenance is exposed, and a link
//! takes it up again when it is followed. Miri checks less after such casts, and may refuse them. So
//! there a lock keeps the stack from being emptied during a push instead.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::pointer::Linked;
use crate::sync::AtomicPtr;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};

/// The head of a closed stack. No entry has an odd address.
const CLOSED: *mut () = ptr::without_provenance_mut(1);

/// Any thread may push, and any thread may take all that has been pushed.
pub(crate) struct Stack<P: Linked> {
    /// The newest entry, null, or `CLOSED`.
    head: AtomicPtr<()>,
    entries: PhantomData<fn(P) -> P>,
}

fn is_entry(head: *mut ()) -> bool {
    head.addr() > CLOSED.addr()
}

#[inline(always)]
fn lock_under_miri() -> Option<MutexGuard<'static, ()>> {
    static LOCK: Mutex<()> = Mutex::new(());
    cfg!(miri).then(|| LOCK.lock().unwrap_or_else(PoisonError::into_inner))
}

impl<P: Linked> Default for Stack<P> {
    fn default() -> Self {
        Self {
            head: AtomicPtr::new(ptr::null_mut()),
            entries: PhantomData,
        }
    }
}

impl<P: Linked> Stack<P> {
    /// Adds an entry and returns whether it is the only one, or hands it back if the stack is
    /// closed.
    #[inline]
    pub(crate) fn push(&self, entry: P) -> Result<bool, P> {
        let (raw, _locked) = (entry.into_raw(), lock_under_miri());
        if !cfg!(miri) {
            raw.expose_provenance();
        }
        // Acquire, here and when the CAS fails: pairs with the swap in `close`.
        let mut head = self.head.load(Acquire);
        while head != CLOSED {
            // SAFETY: `raw` is ours until the CAS succeeds.
            unsafe { P::link(raw) }.store(head, Relaxed);
            // Release: pairs with `take_newest_first` and `close`. Later pushes extend its release
            // sequence.
            match self.head.compare_exchange_weak(head, raw, Release, Acquire) {
                Ok(_) => return Ok(head.is_null()),
                Err(current) => head = current,
            }
        }
        // SAFETY: `raw` was never published.
        Err(unsafe { P::from_raw(raw) })
    }

    /// Whether there was no entry a moment ago. If another thread has emptied the stack, the caller
    /// also sees all that this thread did before.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        // Acquire: pairs with the update in `take_newest_first`.
        !is_entry(self.head.load(Acquire))
    }

    /// Takes every entry, oldest first.
    pub(crate) fn take(&self) -> Detached<P> {
        self.take_newest_first().reversed()
    }

    /// Takes every entry, newest first, which saves the pass that reverses them.
    pub(crate) fn take_newest_first(&self) -> Detached<P> {
        let _locked = lock_under_miri();
        let detach = |head| is_entry(head).then_some(ptr::null_mut());
        // AcqRel: pairs with `push` and with `is_empty`. Not a swap, which would reopen it.
        let head = self.head.fetch_update(AcqRel, Relaxed, detach);
        // SAFETY: the update detached the chain.
        unsafe { Detached::new(head.unwrap_or(ptr::null_mut())) }
    }

    /// Takes every entry, and refuses all later ones.
    pub(crate) fn close(&self) -> Detached<P> {
        // SAFETY: the swap detached the chain. AcqRel: pairs with the CAS and loads in `push`.
        unsafe { Detached::new(self.head.swap(CLOSED, AcqRel)) }.reversed()
    }
}

impl<P: Linked> Drop for Stack<P> {
    fn drop(&mut self) {
        drop(self.take());
    }
}

/// A chain of entries that has been taken from a stack, and now belongs to one thread.
pub(crate) struct Detached<P: Linked> {
    first: *mut (),
    entries: PhantomData<P>,
}

// SAFETY: the list owns its entries, which are `Send`.
unsafe impl<P: Linked> Send for Detached<P> {}

impl<P: Linked> Default for Detached<P> {
    fn default() -> Self {
        Self {
            first: ptr::null_mut(),
            entries: PhantomData,
        }
    }
}

impl<P: Linked> Detached<P> {
    /// # Safety
    /// The caller owns the chain that starts at `head`.
    unsafe fn new(head: *mut ()) -> Self {
        Self {
            first: if is_entry(head) {
                head
            } else {
                ptr::null_mut()
            },
            entries: PhantomData,
        }
    }

    fn reversed(self) -> Self {
        let mut list = Self::default();
        self.for_each(|entry| list.push_front(entry));
        list
    }

    fn push_front(&mut self, entry: P) {
        let raw = entry.into_raw();
        // SAFETY: the list owns `raw` from here on.
        unsafe { P::link(raw) }.store(self.first, Relaxed);
        self.first = raw;
    }
}

impl<P: Linked> Iterator for Detached<P> {
    type Item = P;

    fn next(&mut self) -> Option<P> {
        let raw = Some(self.first).filter(|raw| !raw.is_null())?;
        // SAFETY: the list owns `raw`, and forgets it here.
        unsafe {
            let next = P::link(raw).load(Relaxed);
            self.first = match cfg!(miri) {
                true => next,
                false => ptr::with_exposed_provenance_mut(next.addr()),
            };
            Some(P::from_raw(raw))
        }
    }
}

impl<P: Linked> Drop for Detached<P> {
    fn drop(&mut self) {
        self.for_each(drop);
    }
}
