//! `join`: two closures, perhaps side by side.
//!
//! The caller pushes the second closure on its deque, where an idle thread can steal it, and runs
//! the first. Then it pops the second and runs that too, or waits for the thief. The closure stays
//! in the caller's frame all the while, so nothing is allocated.
//!
//! Even a push and a pop cost more than the leaves of a fine recursion do. So when the scheduler
//! says that this thread has enough on offer already, `join` just makes the two calls.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::panic::resume_unwind;
use std::ptr::NonNull;

use super::wait::wait;
use crate::scheduler::{Call, LocalDeque, Subtask, SubtaskHeader, current, global};
use crate::sleep::Latch;
use crate::sync::UnsafeCell;
use crate::task::running::Parent;
use crate::trace::SubtaskSpan;
use crate::unwind::{MustNotUnwind, Payload, catch, drop_panicking, while_panicking};

/// Runs two closures, side by side if a worker is free, and returns both results.
///
/// `a` runs on the calling thread, which may be any thread. It costs little more than the two
/// calls, so a recursion needs no cutoff. While the caller waits for `b` it runs only work that is
/// nested in `b`, never another task, so it may hold a lock that the halves do not take.
///
/// The halves must not wait for each other: a half that a thread kept while all workers were busy
/// stays with it. Use [`spawn_job`](crate::spawn_job) for work that must run on its own.
///
/// # Panics
/// If a half panics, `join` passes one of the panics on, after both closures have been dropped.
/// `b` may then be skipped. It also panics if it needs the global pool, and that cannot start.
///
/// ```
/// fn sum(items: &[u64]) -> u64 {
///     if let [item] = items {
///         return *item;
///     }
///     let (left, right) = items.split_at(items.len() / 2);
///     let (left, right) = skua::join(|| sum(left), || sum(right));
///     left + right
/// }
/// assert_eq!(sum(&[1, 2, 3, 4, 5]), 15);
/// ```
///
/// Both halves must be `Send`:
///
/// ```compile_fail,E0277
/// let shared = std::rc::Rc::new(1);
/// skua::join(|| (), || *shared);
/// ```
///
/// And they cannot both change one thing:
///
/// ```compile_fail,E0499
/// let mut count = 0;
/// skua::join(|| count += 1, || count += 1);
/// ```
#[inline]
pub fn join<A, B, RA, RB>(a: A, b: B) -> (RA, RB)
where
    A: FnOnce() -> RA + Send,
    B: FnOnce() -> RB + Send,
    RA: Send,
    RB: Send,
{
    if current::keeps_halves() {
        (a(), b())
    } else {
        offer::<false, _, _, _>(&mut (), |()| a(), |_| b())
    }
}

/// As [`join`], but always offers `b` to other threads.
///
/// `local` is state that belongs to the calling thread. `a` gets it, and so does `b` unless it is
/// stolen. If `a` panics, a `b` that nobody has stolen is skipped, unless it `RUNS_BOTH`.
#[inline(never)]
pub(super) fn offer<const RUNS_BOTH: bool, L, RA, RB: Send>(
    local: &mut L,
    a: impl FnOnce(&mut L) -> RA,
    b: impl FnOnce(Option<&mut L>) -> RB + Send,
) -> (RA, RB) {
    // A result that is returned through several functions may take stack space in each of them, at
    // every level of a recursion. So the halves write their results straight to this one place.
    let mut results = MaybeUninit::<(RA, RB)>::uninit();
    let place = results.as_mut_ptr();
    // SAFETY: the places are the two fields of `results`, which nothing else uses meanwhile. If
    // `offer_on` returns, it has written both.
    unsafe {
        let places = (&raw mut (*place).0, &raw mut (*place).1);
        global::with_deque(|deque| offer_on::<RUNS_BOTH, _, _, _, _>(deque, local, a, b, places));
        results.assume_init_read()
    }
}

/// Runs both halves, and writes their results to the two places. If it unwinds, it has dropped
/// whatever it wrote.
///
/// # Safety
/// Both places are valid for writes, and are not otherwise used until this call ends.
#[inline]
unsafe fn offer_on<const RUNS_BOTH: bool, L, RA, RB, B>(
    deque: &LocalDeque<'_>,
    local: &mut L,
    a: impl FnOnce(&mut L) -> RA,
    b: B,
    (first_place, second_place): (*mut RA, *mut RB),
) where
    B: FnOnce(Option<&mut L>) -> RB + Send,
    RB: Send,
{
    let half = Half::new(b, second_place, deque);
    let header = NonNull::from(&half).cast::<SubtaskHeader>();

    let guard = MustNotUnwind;
    let hidden = deque.open_scope.hide();
    // SAFETY: `half` starts with its header, and this frame lasts until the subtask is taken back
    // or its latch is set. The closure and its result are `Send`.
    deque.offer_half(unsafe { Subtask::new(header) });
    // SAFETY: the caller lets us write there.
    let first = catch(|| unsafe { first_place.write(a(local)) });
    // `a` has left the deque as it found it. Thieves take the oldest subtask first, so what is
    // taken back can only be this half.
    let taken_back = deque.take_back();
    if !taken_back {
        wait(deque, Call(header.cast()), &half.latch);
    }
    drop(hidden);
    guard.disarm();

    let second = if taken_back {
        // SAFETY: no thief had the half, so its closure is there, and ours.
        let b = unsafe { half.take_closure() };
        if !RUNS_BOTH && let Err(payload) = first {
            rethrow(payload, b);
        }
        // SAFETY: the caller lets us write there.
        catch(|| unsafe { second_place.write(b(Some(local))) })
    } else {
        // SAFETY: the latch is set, so the thief has written the outcome, and is done with it.
        unsafe { half.outcome.with(|outcome| (*outcome).assume_init_read()) }
    };
    match (first, second) {
        (Ok(()), Ok(())) => {}
        // SAFETY: the first half returned, so it has written its result.
        (Ok(()), Err(payload)) => unsafe { rethrow_in_place(payload, first_place) },
        // SAFETY: the second half returned, so it has written its result.
        (Err(payload), Ok(())) => unsafe { rethrow_in_place(payload, second_place) },
        (Err(payload), Err(other)) => rethrow(payload, other),
    }
}

/// Drops what is left of the other half, whose destructor may panic too, and unwinds.
#[cold]
fn rethrow<T>(payload: Payload, other: T) -> ! {
    drop_panicking(other);
    resume_unwind(payload)
}

/// As [`rethrow`], for a result that may be too large to move.
///
/// # Safety
/// `other` points to a value that the caller owns, and does not use again.
#[cold]
unsafe fn rethrow_in_place<T>(payload: Payload, other: *mut T) -> ! {
    // SAFETY: the value is ours to drop, and `while_panicking` calls its closure once.
    while_panicking(&mut || unsafe { other.drop_in_place() });
    resume_unwind(payload)
}

/// The second half of a join, as a thief finds it.
///
/// Whoever takes its subtask off the deque owns `closure`. A thief also owns `outcome` and the
/// place that `result` points to, until it sets the latch.
#[repr(C)]
struct Half<'a, L, B, RB> {
    header: SubtaskHeader,
    latch: Latch<'a>,
    parent: Parent,
    span: SubtaskSpan,
    closure: UnsafeCell<ManuallyDrop<B>>,
    result: *mut RB,
    /// Whether the closure returned on the thief, or else its panic.
    outcome: UnsafeCell<MaybeUninit<Result<(), Payload>>>,
    local: PhantomData<fn(&mut L)>,
}

impl<'a, L, B: FnOnce(Option<&mut L>) -> RB, RB> Half<'a, L, B, RB> {
    #[inline]
    fn new(closure: B, result: *mut RB, deque: &LocalDeque<'a>) -> Self {
        Self {
            header: SubtaskHeader {
                run: Self::run_stolen,
                scope: None,
            },
            latch: Latch::new(deque.parker()),
            parent: Parent::here(),
            span: SubtaskSpan::current(),
            closure: UnsafeCell::new(ManuallyDrop::new(closure)),
            result,
            outcome: UnsafeCell::new(MaybeUninit::uninit()),
            local: PhantomData,
        }
    }

    /// # Safety
    /// The caller took the half's subtask off the deque, and calls this once.
    #[inline]
    unsafe fn take_closure(&self) -> B {
        // SAFETY: passed on from the caller.
        self.closure
            .with_mut(|closure| unsafe { ManuallyDrop::take(&mut *closure) })
    }

    /// # Safety
    /// `subtask` is that of a `Self`.
    unsafe fn run_stolen(subtask: Subtask) {
        let half = subtask.into_header().cast::<Self>().as_ptr().cast_const();
        // SAFETY: the owner waits for the latch, so the half, its parent and the result's place are
        // alive until `set`. The parker belongs to the pool, which this thread is in.
        unsafe {
            let closure = (*half).take_closure();
            let run = || (*half).result.write(closure(None));
            let outcome = catch(|| (*half).parent.run(|| (*half).span.in_scope(run)));
            (*half)
                .outcome
                .with_mut(|slot| slot.write(MaybeUninit::new(outcome)));
            Latch::set(&raw const (*half).latch);
        }
    }
}
