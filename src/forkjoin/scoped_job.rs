//! A scope's jobs, and a thread's stay in a scope.
//!
//! A thread that runs a scope's body or jobs *stays* in it while there are more. It pushes the jobs
//! that it spawns on its own deque, and holds *credit*: counts in the scope that stand for no job.
//! A spawn spends one and a finished job earns one, so the shared count is seldom touched.

use std::alloc::Layout;
use std::ptr::NonNull;

use super::inbox::JobHeader;
use super::scope_state::ScopeState;
use crate::alloc;
use crate::scheduler::{Call, LocalDeque, Subtask, SubtaskHeader, current, global};
use crate::unwind::catch;

/// How much credit a thread takes when it has none.
const CREDIT: usize = 256;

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
/// the scope's latch is set.
#[inline]
pub(super) unsafe fn spawn<F: FnOnce() + Send>(scope: &ScopeState<'_>, closure: F) {
    // SAFETY: passed on from the caller.
    unsafe { publish(scope, allocate(scope, closure)) };
}

/// # Safety
/// What `closure` borrows lives until the scope's latch is set, and the caller counts the job in
/// the scope before it shares it.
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
            // Jobs are consumed only in a stay, which takes these back.
            global::with_deque(|deque| deque.offer_jobs(self.0.inbox.take()));
        }
    }

    let ticket = Ticket(scope);
    scope.add(1);
    // SAFETY: it borrows only the scope, and has just been counted.
    let job = unsafe { allocate(scope, move || drop(ticket)) };
    scope.pool.post_ticket(job);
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
        if scope.has_panicked() {
            drop(closure)
        } else {
            closure()
        }
    }) {
        scope.record_panic(payload);
    }
}

/// Runs a job on a thread that is not staying in its scope yet.
///
/// # Safety
/// `job` came from `allocate`, and the current pool is its scope's.
unsafe fn run_first(job: Subtask) {
    let scope = job.call();
    // SAFETY: the job holds a count in its scope, which passes to the stay. All that the stay runs
    // comes before it releases that count, and so before the scope's caller returns.
    global::with_deque(|deque| unsafe {
        let parent = ScopeState::of(scope).parent;
        parent.run(|| stay(deque, scope, || run(job)));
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

/// Runs `first` in the scope, then the jobs that this thread has spawned, then what it can take
/// from the scope's other threads. The scope may be gone before this returns.
///
/// # Safety
/// `scope` is a scope of the deque's pool, and the caller gives up one count in it. `first` does
/// not unwind.
pub(super) unsafe fn stay(deque: &LocalDeque<'_>, scope: Call, first: impl FnOnce()) {
    let opened = deque.open_scope.open(scope);
    let (mark, ticks) = (deque.mark(), deque.pool().ticks());
    first();
    let steal = || {
        // A worker has other duties, so after a tick it takes nothing more from others.
        if deque.pool().ticks() != ticks {
            return None;
        }
        while deque.is_backing_off() {
            std::hint::spin_loop();
        }
        deque.steal(Some(scope))
    };
    while let Some(fork) = deque.take_since(mark).or_else(steal) {
        if fork.call() == scope {
            // SAFETY: only `allocate` makes forks whose call is a scope.
            unsafe { run(fork) };
            opened.earn();
        } else {
            deque.run(fork);
        }
    }
    // SAFETY: we hold the credit and the caller's count, as a deque of the scope's pool.
    unsafe { ScopeState::release(scope, opened.close() + 1) };
}
