//! Finds the moments at which a pool with a paused clock has nothing left to do.
//!
//! A paused clock may jump only when nothing of its pool is ready or running. Looking through the
//! queues cannot show that, since a task may be in the hands of a thread that is moving it from one
//! to another. Counting the threads that are awake is not enough either: a thread that has been woken
//! does not run at once, and its waker may be asleep by the time that it does.
//!
//! So the pool counts *holds*, and the thread that wakes another takes the hold for it:
//!
//! 1. Each thread that the pool starts has a hold for life. The thread that starts it takes that.
//! 2. Any other thread has a hold while it is in the pool, as in `block_on`, `install` or a `join`.
//! 3. A thread gives its holds up when it blocks on a [`Parker`](super::Parker) or a
//!    [`Sleeper`](super::Sleeper), which is where all of skua's waits end up. Whoever wakes it takes
//!    them back before that call returns. A thread that blocks in any other way keeps them.
//!
//! The pool is *quiescent* when the only hold is that of the thread which moves the clock.
//!
//! # Why that is exact
//! A running task has a thread, which has a hold. So has a `block_on` that is in a poll. Now take a
//! thread of the pool that makes a task or a `block_on` ready. It has a hold throughout. The scheduler
//! loses no wake, so before this thread blocks it has either done that work, or woken or started a
//! thread for it, or seen one awake that will look for it. That thread has a hold, and the same is
//! true of it in turn. So the count never touches its floor in between. Work is left over only if
//! the pool may start no thread for it, and then only a timer can free one.
//!
//! A thread outside the pool has no hold, so what it does races with a jump until its call returns.
//! The clock must still not move under the code that it has woken. So a jump *freezes* the pool: it
//! begins only if no hold has been taken since the pool was seen quiescent, and a thread that gets a
//! hold meanwhile waits for its end. One lock covers all this, so no ordering needs an argument.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::time::Duration;

use super::SpinBackoff;
use crate::os;

/// The count of a quiescent pool: the hold of the thread that moves the clock.
const FLOOR: usize = 1;

thread_local! {
    /// The paused pools on which this thread has a hold.
    static HELD: RefCell<Vec<Arc<Holds>>> = const { RefCell::new(Vec::new()) };
    static BACKOFF: SpinBackoff = SpinBackoff::default();
}

/// A task that sleeps in a loop and the thread that moves the clock take turns, and each turn is far
/// shorter than a sleep and a wake. So both spin for a moment before they block.
fn spin_until(is_over: impl Fn() -> bool) {
    _ = BACKOFF.try_with(|backoff| {
        while !is_over() && backoff.pause(|| ()) {}
        backoff.renew();
    });
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The holds on one paused clock.
pub(crate) struct Holds {
    generation: usize,
    state: Mutex<HoldCount>,
    /// Notified when the count comes down to its floor.
    quiescent: Condvar,
    thawed: Condvar,
}

#[derive(Default)]
struct HoldCount {
    count: usize,
    /// How many holds have ever been taken.
    taken: u64,
    /// Set while the pool is frozen. Waking it asks for that to end.
    freezer: Option<Waker>,
}

/// One stretch of time in which a pool was quiescent. Two are equal if no hold was taken in between.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Lull(u64);

impl Holds {
    pub(crate) fn new() -> Arc<Self> {
        Arc::new(Self {
            generation: os::generation(),
            state: Mutex::default(),
            quiescent: Condvar::new(),
            thawed: Condvar::new(),
        })
    }

    /// Whether this process was forked from the one that made it. Its lock may then be held for good,
    /// so nothing is counted.
    pub(crate) fn is_inherited(&self) -> bool {
        self.generation != os::generation()
    }

    /// Takes a hold, which [`release`](Self::release) must give up. It never waits for a jump.
    pub(crate) fn take(&self) {
        if !self.is_inherited() {
            let mut state = lock(&self.state);
            state.count += 1;
            state.taken += 1;
            state.freezer.iter().for_each(Waker::wake_by_ref);
        }
    }

    pub(crate) fn release(&self) {
        if !self.is_inherited() {
            let mut state = lock(&self.state);
            state.count -= 1;
            let is_quiescent = state.count == FLOOR;
            drop(state);
            if is_quiescent {
                self.quiescent.notify_one();
            }
        }
    }

    /// Takes a hold for the calling thread, unless it has one.
    pub(crate) fn enter(self: &Arc<Self>) -> Option<ThreadHold> {
        let has_one = HELD.try_with(|held| held.borrow().iter().any(|it| Arc::ptr_eq(it, self)));
        // A thread that is ending has no list, and so could not give a hold up when it blocks.
        (has_one == Ok(false)).then(|| self.reserve().adopt())
    }

    /// Takes a hold for a thread that has yet to start.
    pub(crate) fn reserve(self: &Arc<Self>) -> ReservedHold {
        self.take();
        ReservedHold(Arc::clone(self))
    }

    /// For a thread that has just got a hold: waits for the end of a jump that had begun before.
    pub(crate) fn wait_for_thaw(&self) {
        if !self.is_inherited() {
            let is_frozen = |state: &mut HoldCount| state.freezer.is_some();
            drop(self.thawed.wait_while(lock(&self.state), is_frozen));
        }
    }

    /// Waits until the pool is quiescent, in another lull than `past`. Returns `None` if `limit` runs
    /// out first. This and the next two are for the thread that moves the clock.
    pub(crate) fn wait_for_lull(
        &self,
        past: Option<Lull>,
        limit: Option<Duration>,
    ) -> Option<Lull> {
        let lull = |state: &HoldCount| {
            Some(Lull(state.taken)).filter(|&lull| state.count == FLOOR && Some(lull) != past)
        };
        spin_until(|| self.state.try_lock().is_ok_and(|it| lull(&it).is_some()));
        let (state, must_wait) = (lock(&self.state), |it: &mut HoldCount| lull(it).is_none());
        let state = match limit {
            Some(limit) => {
                let waited = self.quiescent.wait_timeout_while(state, limit, must_wait);
                waited.unwrap_or_else(PoisonError::into_inner).0
            }
            None => {
                let waited = self.quiescent.wait_while(state, must_wait);
                waited.unwrap_or_else(PoisonError::into_inner)
            }
        };
        lull(&state)
    }

    /// Freezes the pool, unless `lull` is over. `freezer` is woken when a hold is taken.
    pub(crate) fn try_freeze(&self, lull: Lull, freezer: &Waker) -> bool {
        let mut state = lock(&self.state);
        let lasts = Lull(state.taken) == lull;
        state.freezer = lasts.then(|| freezer.clone());
        lasts
    }

    pub(crate) fn thaw(&self) {
        let mut state = lock(&self.state);
        if state.freezer.take().is_some() && state.count > FLOOR {
            self.thawed.notify_all();
        }
    }
}

/// A hold that belongs to no thread yet.
pub(crate) struct ReservedHold(Arc<Holds>);

impl ReservedHold {
    /// Makes it the calling thread's.
    pub(crate) fn adopt(self) -> ThreadHold {
        self.0.wait_for_thaw();
        HELD.with_borrow_mut(|held| held.push(Arc::clone(&self.0)));
        ThreadHold {
            _hold: self,
            not_send: PhantomData,
        }
    }
}

impl Drop for ReservedHold {
    fn drop(&mut self) {
        self.0.release();
    }
}

/// A hold of the calling thread's. A thread drops these in the reverse of the order it got them in.
pub(crate) struct ThreadHold {
    _hold: ReservedHold,
    not_send: PhantomData<*const ()>,
}

impl Drop for ThreadHold {
    fn drop(&mut self) {
        HELD.with_borrow_mut(Vec::pop);
    }
}

/// Where a blocked thread leaves its holds, for whoever wakes it to take back.
///
/// The thread may block, wake by itself and block again while a waker is still on its way here. So
/// neither side says what it has done. Each is asked, under the lock, whether the thread is blocked.
#[derive(Default)]
pub(super) struct ParkedHolds(Mutex<Vec<Arc<Holds>>>);

impl ParkedHolds {
    /// Gives up the calling thread's holds, unless it has been woken already. Returns whether there
    /// were any to give up.
    pub(super) fn give_up(&self, is_blocked: impl FnOnce() -> bool) -> bool {
        let held = own_holds();
        if held.is_empty() {
            return false;
        }
        let mut parked = lock(&self.0);
        if is_blocked() {
            held.iter().for_each(|holds| holds.release());
            *parked = held;
        }
        !parked.is_empty()
    }

    /// Spins for a moment, in case they are taken back at once.
    pub(super) fn spin(&self) {
        spin_until(|| self.0.try_lock().is_ok_and(|parked| parked.is_empty()));
    }

    /// Takes them back for their thread, if it is no longer blocked.
    pub(super) fn take_back(&self, is_blocked: impl FnOnce() -> bool) {
        let mut parked = lock(&self.0);
        if !parked.is_empty() && !is_blocked() {
            parked.drain(..).for_each(|holds| holds.take());
        }
    }

    /// For the thread itself, once it has woken and has let go of the lock that it blocked under.
    pub(super) fn resume(&self) {
        let held = own_holds();
        if !held.is_empty() {
            self.take_back(|| false);
            held.iter().for_each(|holds| holds.wait_for_thaw());
        }
    }
}

fn own_holds() -> Vec<Arc<Holds>> {
    let held = HELD.try_with(|held| held.borrow().clone());
    held.unwrap_or_default()
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn a_hold_forbids_a_jump_that_has_not_begun_and_waits_for_one_that_has() {
        let holds = Holds::new();
        let _timekeeper = holds.enter();
        let over = holds.wait_for_lull(None, None).unwrap();
        drop(holds.reserve());
        assert!(!holds.try_freeze(over, Waker::noop()));

        let lull = holds.wait_for_lull(Some(over), None).unwrap();
        assert!(holds.try_freeze(lull, Waker::noop()));
        let hold = holds.reserve();
        let ran_while_frozen = thread::scope(|scope| {
            let newcomer = scope.spawn(|| {
                let _hold = hold.adopt();
                lock(&holds.state).freezer.is_some()
            });
            // This orders nothing. It gives a thread that does not wait the time to show it.
            thread::sleep(Duration::from_millis(30));
            holds.thaw();
            newcomer.join().unwrap()
        });
        assert!(!ran_while_frozen);
    }
}
