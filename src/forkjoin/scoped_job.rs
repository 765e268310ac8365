//! A scope's jobs: how they are spawned, and how a thread works through them.
//!
//! The scope counts its unfinished jobs in one atomic. If each spawn added to that and each job's end
//! took from it, threads with small jobs would spend their time fighting over its cache line.
//!
//! So a thread that runs the scope's body, or steals one of its jobs, goes on with that scope for as
//! long as it finds more jobs. That stretch is a [`Shift`]. During it the thread holds *credit*:
//! increments of the scope's count that it has made in advance and not used. A spawn spends one, and
//! a job that ends earns one. At the end of the shift it takes what is left off the count at once.

#![allow(unsafe_code)]

use std::alloc::Layout;
use std::ptr::NonNull;

use super::inbox::JobHeader;
use super::scope_state::{CREDIT, ScopeState};
use super::wait::wait;
use crate::alloc;
use crate::scheduler::{Call, LocalDeque, Mark, Opened, Subtask, SubtaskHeader, current, global};
use crate::unwind::{MustNotUnwind, catch};

#[repr(C)]
struct ScopedJob<F> {
    head: Head,
    closure: F,
}

#[repr(C)]
struct Head {
    job: JobHeader,
    /// Frees the job, and runs or drops its closure.
    consume: unsafe fn(NonNull<Head>, &ScopeState<'_>),
}

/// Spawns `closure` in `scope`.
///
/// # Safety
/// The caller is the scope's body or one of its children, and what `closure` borrows lives until
/// every child of the scope has ended.
#[inline]
pub(super) unsafe fn spawn<F: FnOnce() + Send>(scope: &ScopeState<'_>, closure: F) {
    // SAFETY: passed on from the caller.
    unsafe { publish(scope, allocate(scope, closure)) };
}

/// # Safety
/// What `closure` borrows lives until every child of the scope has ended, and the caller counts the
/// job in the scope before it shares it.
#[inline]
unsafe fn allocate<F: FnOnce() + Send>(scope: &ScopeState<'_>, closure: F) -> Subtask {
    let head = Head {
        job: JobHeader::new(SubtaskHeader {
            run: run_first,
            scope: Some(scope.call()),
        }),
        consume: consume::<F>,
    };
    let job = alloc::allocate(Layout::new::<ScopedJob<F>>()).cast::<ScopedJob<F>>();
    // SAFETY: the memory is new and fits. It starts with the header, and lasts until the job
    // runs, which its count makes the scope wait for.
    unsafe {
        job.write(ScopedJob { head, closure });
        Subtask::new(job.cast())
    }
}

/// # Safety
/// `job` came from `allocate` for this scope, and the caller is its body or one of its children.
unsafe fn publish(scope: &ScopeState<'_>, job: Subtask) {
    let borrow = || {
        scope.add(CREDIT);
        CREDIT
    };
    current::with_deque(|deque| match deque {
        Some(deque) if deque.open_scope.spend(scope.call(), borrow) => deque.offer_jobs([job]),
        _ => {
            scope.add(1);
            // SAFETY: `allocate` starts each job with the header.
            if unsafe { scope.inbox.push(job) } {
                post_ticket(scope);
            }
        }
    });
}

/// Lets the scope's waiter or any worker take the inbox, by a job that does nothing else.
#[cold]
fn post_ticket(scope: &ScopeState<'_>) {
    /// Acts when it is dropped, since a job is skipped after a panic.
    struct Ticket<'a, 'pool>(&'a ScopeState<'pool>);

    impl Drop for Ticket<'_, '_> {
        fn drop(&mut self) {
            // A job is consumed only during a shift, which takes these back.
            global::with_deque(|deque| deque.offer_jobs(self.0.inbox.take()));
        }
    }

    let ticket = Ticket(scope);
    scope.add(1);
    // SAFETY: it borrows only the scope, and has just been counted.
    let job = unsafe { allocate(scope, move || drop(ticket)) };
    match scope.is_confined {
        true => scope.pool.post_confined_ticket(job),
        false => scope.pool.post_ticket(job),
    }
    scope.latch.nudge();
}

/// # Safety
/// `job` is a `ScopedJob<F>` of `scope`, which the caller gives up.
unsafe fn consume<F: FnOnce()>(job: NonNull<Head>, scope: &ScopeState<'_>) {
    let job = job.cast::<ScopedJob<F>>();
    // SAFETY: the job is ours, and `allocate` made it with this layout.
    let closure = unsafe {
        let closure = (&raw const (*job.as_ptr()).closure).read();
        alloc::free(job.cast(), Layout::new::<ScopedJob<F>>());
        closure
    };
    if let Err(payload) = catch(|| {
        if scope.skips_jobs() {
            drop(closure)
        } else {
            closure()
        }
    }) {
        scope.record_panic(payload);
    }
}

/// Runs a job that a thread has stolen from outside its scope, and so begins a shift there.
///
/// # Safety
/// `job` came from `allocate`, and the current pool is its scope's.
unsafe fn run_first(job: Subtask) {
    let scope = job.call();
    // SAFETY: the job holds a count in its scope, which passes to the shift. All that the shift runs
    // comes before it releases that count, and so before the scope's caller returns.
    global::with_deque(|deque| unsafe {
        let parent = ScopeState::of(scope).parent;
        parent.run(|| {
            let shift = Shift::begin(deque, scope, 0);
            run(job);
            shift.run_own_jobs();
            shift.finish();
        });
    });
}

/// Runs a job. Its count in the scope passes to the caller.
///
/// # Safety
/// `job` came from `allocate`.
#[inline]
unsafe fn run(job: Subtask) {
    let (scope, head) = (job.call(), job.into_header().cast::<Head>());
    // SAFETY: the job is alive and ours, and its count keeps the scope alive.
    unsafe {
        let consume = head.as_ref().consume;
        consume(head, ScopeState::of(scope));
    }
}

/// Runs a scope's body, and returns once all of its children have ended. Returns `None` if the body
/// panicked, and then the scope has the payload.
///
/// # Safety
/// `scope` is new, and was made from `deque`.
#[inline]
pub(super) unsafe fn run_scope<T>(
    deque: &LocalDeque<'_>,
    scope: &ScopeState<'_>,
    body: impl FnOnce() -> T,
) -> Option<T> {
    let (call, mut result) = (scope.call(), None);
    let guard = MustNotUnwind;
    let has_ended = deque.serve(call, || {
        let shift = Shift::begin(deque, call, CREDIT);
        match catch(body) {
            Ok(value) => result = Some(value),
            Err(payload) => scope.record_panic(payload),
        }
        // SAFETY: a new scope gives its caller this credit, and the body's count.
        unsafe {
            shift.run_own_jobs();
            let has_ended = scope.is_held_only_by(shift.counts());
            if !has_ended {
                shift.finish();
            }
            has_ended
        }
    });
    if !has_ended {
        wait(deque, call, &scope.latch);
    }
    guard.disarm();
    result
}

/// One thread's stretch of work for one scope. It holds the thread's credit, and one count besides.
struct Shift<'a> {
    deque: &'a LocalDeque<'a>,
    scope: Call,
    opened: Opened<'a>,
    mark: Mark,
    /// The pool's count of ticks when it began.
    ticks: usize,
}

impl<'a> Shift<'a> {
    #[inline]
    fn begin(deque: &'a LocalDeque<'a>, scope: Call, credit: usize) -> Self {
        Self {
            deque,
            scope,
            opened: deque.open_scope.open(scope, credit),
            mark: deque.mark(),
            ticks: deque.pool().ticks(),
        }
    }

    #[inline]
    fn counts(&self) -> usize {
        self.opened.credit() + 1
    }

    /// Runs the jobs that this thread has pushed, newest first, until none is left.
    ///
    /// # Safety
    /// The thread holds [`counts`](Self::counts) in the scope.
    #[inline]
    unsafe fn run_own_jobs(&self) {
        while let Some(job) = self.deque.take_since(self.mark) {
            // SAFETY: every call that was nested in the shift has taken its own subtasks back, so
            // this is a job that `publish` or a ticket pushed.
            unsafe { run(job) };
            self.opened.earn();
        }
    }

    /// Runs what it can take from the scope's other threads, and then releases its counts. The scope
    /// may be gone before this returns.
    ///
    /// # Safety
    /// The thread holds [`counts`](Self::counts) in the scope, which is one of the deque's pool.
    #[inline(never)]
    unsafe fn finish(&self) {
        let deque = self.deque;
        // A worker has other duties, so after a tick it takes nothing more from others.
        while deque.pool().ticks() == self.ticks {
            while deque.is_backing_off() {
                std::hint::spin_loop();
            }
            let Some(subtask) = deque.steal(Some(self.scope)) else {
                break;
            };
            if subtask.call() == self.scope {
                // SAFETY: only `allocate` makes subtasks whose call is a scope. The caller vouches
                // for the counts.
                unsafe {
                    run(subtask);
                    self.opened.earn();
                    self.run_own_jobs();
                }
            } else {
                deque.run(subtask);
            }
        }
        // SAFETY: passed on from the caller.
        unsafe { ScopeState::release(self.scope, self.counts()) };
    }
}
