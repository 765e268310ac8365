//! `join`: two closures, perhaps side by side.
//!
//! The second half lives in the caller's frame, so nothing is allocated. Deep in a recursion, with
//! every worker busy and larger halves already on offer, even the push is skipped.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::panic::resume_unwind;
use std::ptr::NonNull;

use super::wait::wait;
use crate::scheduler::{Call, LocalDeque, Subtask, SubtaskHeader, current, global};
use crate::sleep::Latch;
use crate::sync::UnsafeCell;
use crate::task::running::Parent;
use crate::trace::SubtaskSpan;
use crate::unwind::{MustNotUnwind, Payload, catch, drop_panicking};

/// Runs two closures, side by side if a worker is free, and returns both results.
///
/// `a` runs on the calling thread, which may be any thread. It costs little more than the two
/// calls, so a recursion needs no cutoff. While the caller waits for `b` it runs only forks nested
/// in `b`, never another task, so it may hold a lock that the halves do not take.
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
        offer(a, |_| b())
    }
}

/// As [`join`], but always offers `b`, and tells it whether another thread took it.
#[inline(never)]
pub(super) fn offer<RA, RB: Send>(
    a: impl FnOnce() -> RA,
    b: impl FnOnce(bool) -> RB + Send,
) -> (RA, RB) {
    global::with_deque(|forker| offer_on(forker, a, b))
}

#[inline]
fn offer_on<RA, RB, B>(forker: &LocalDeque<'_>, a: impl FnOnce() -> RA, b: B) -> (RA, RB)
where
    B: FnOnce(bool) -> RB + Send,
    RB: Send,
{
    let half = Half::new(b, forker);
    let header = NonNull::from(&half).cast::<SubtaskHeader>();

    let guard = MustNotUnwind;
    let hidden = forker.open_scope.hide();
    // SAFETY: `half` starts with its header, and this frame lasts until the fork is taken back or
    // its latch is set. The closure and its result are `Send`.
    forker.offer_half(unsafe { Subtask::new(header) });
    let first = catch(a);
    // `a` has left the deque as it found it. Thieves take the oldest fork first, so what is taken
    // back can only be this half.
    let kept = forker.take_back();
    if !kept {
        wait(forker, Call(header.cast()), &half.latch);
    }
    drop(hidden);
    guard.disarm();

    if kept {
        // SAFETY: no thief had the half, so its closure is there, and ours.
        let b = unsafe { half.take_closure() };
        match first {
            Ok(first) => (first, b(false)),
            Err(payload) => rethrow(payload, b),
        }
    } else {
        // SAFETY: the latch is set, so the thief has written the result, and is done with it.
        let second = unsafe { half.result.with(|result| (*result).assume_init_read()) };
        match (first, second) {
            (Ok(first), Ok(second)) => (first, second),
            (Err(payload), second) => rethrow(payload, second),
            (first, Err(payload)) => rethrow(payload, first),
        }
    }
}

/// Drops what is left of the other half, whose destructor may panic too, and unwinds.
#[cold]
fn rethrow<T>(payload: Payload, other: T) -> ! {
    drop_panicking(other);
    resume_unwind(payload)
}

/// The second half of a join. Whoever gets its fork owns the closure. A thief owns the result
/// until it sets the latch.
#[repr(C)]
struct Half<'a, B, RB> {
    header: SubtaskHeader,
    latch: Latch<'a>,
    parent: Parent,
    span: SubtaskSpan,
    closure: UnsafeCell<ManuallyDrop<B>>,
    result: UnsafeCell<MaybeUninit<Result<RB, Payload>>>,
}

impl<'a, B: FnOnce(bool) -> RB, RB> Half<'a, B, RB> {
    #[inline]
    fn new(closure: B, forker: &LocalDeque<'a>) -> Self {
        Self {
            header: SubtaskHeader {
                run: Self::run_stolen,
                scope: None,
            },
            latch: Latch::new(forker.parker()),
            parent: Parent::here(),
            span: SubtaskSpan::current(),
            closure: UnsafeCell::new(ManuallyDrop::new(closure)),
            result: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    /// # Safety
    /// The caller got the half's fork, and calls this once.
    #[inline]
    unsafe fn take_closure(&self) -> B {
        // SAFETY: passed on from the caller.
        self.closure
            .with_mut(|closure| unsafe { ManuallyDrop::take(&mut *closure) })
    }

    /// # Safety
    /// `fork` is that of a `Self`.
    unsafe fn run_stolen(fork: Subtask) {
        let half = fork.into_header().cast::<Self>().as_ptr().cast_const();
        // SAFETY: the owner waits for the latch, so the half and its parent are alive until `set`.
        // The parker belongs to the pool, which this thread is in.
        unsafe {
            let closure = (*half).take_closure();
            let result = catch(|| {
                (*half)
                    .parent
                    .run(|| (*half).span.in_scope(|| closure(true)))
            });
            (*half)
                .result
                .with_mut(|slot| slot.write(MaybeUninit::new(result)));
            Latch::set(&raw const (*half).latch);
        }
    }
}
