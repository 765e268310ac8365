//! The smallest job system that can show what a deque and an allocator are worth.
//!
//! A job is a range of item numbers, and may start children. It is finished once it has run and all
//! its children are finished. Workers never sleep, so that nothing but the deque and the allocator
//! is measured.

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::{iter, thread};

use crate::allocators::Allocator;
use crate::deques::{Deque, Owner};
use crate::queue::Pointer;

/// What the jobs do.
pub trait Program: Sync {
    /// Does the work for `part`, or hands pieces of it to `spawn`.
    fn run(&self, part: Range<usize>, spawn: impl FnMut(Range<usize>));
}

struct Job {
    part: Range<usize>,
    /// Holds one of the parent's counts.
    parent: Option<NonNull<Job>>,
    /// One for the job until it has run, and one for each unfinished child. Whoever brings this to
    /// zero frees the job.
    unfinished: AtomicUsize,
}

/// A job that has not run, and with it the job's own count.
pub struct Unstarted(NonNull<Job>);

// SAFETY: only the atomic count of a job ever changes, and any thread may free one.
unsafe impl Send for Unstarted {}

// SAFETY: the address is that of a `Job`, which is aligned as a `usize`.
unsafe impl Pointer for Unstarted {
    fn into_raw(self) -> *mut () {
        self.0.as_ptr().cast()
    }

    unsafe fn from_raw(raw: *mut ()) -> Self {
        // SAFETY: `into_raw` made it from a `NonNull`.
        Self(unsafe { NonNull::new_unchecked(raw.cast()) })
    }
}

/// Runs `program` on `workers` threads, this one among them. `body` is lent a function that starts
/// a job and works until that is finished.
pub fn with_workers<D: Deque<Unstarted>, A: Allocator, T>(
    workers: usize,
    program: &impl Program,
    body: impl FnOnce(&dyn Fn(Range<usize>)) -> T,
) -> T {
    let system = &System::<D, A, _> {
        program,
        deques: iter::repeat_with(D::default).take(workers).collect(),
        root_finished: AtomicBool::new(false),
        allocator: PhantomData,
    };
    let stopping = &AtomicBool::new(false);
    thread::scope(|scope| {
        for index in 1..workers {
            scope.spawn(move || system.work_until(stopping, index, &system.deques[index].own()));
        }
        let own = system.deques[0].own();
        let result = body(&|part| {
            system.root_finished.store(false, Relaxed);
            own.push(system.create(part, None));
            system.work_until(&system.root_finished, 0, &own);
        });
        stopping.store(true, Relaxed);
        result
    })
}

struct System<'a, D, A, P> {
    program: &'a P,
    deques: Vec<D>,
    root_finished: AtomicBool,
    allocator: PhantomData<fn(A)>,
}

impl<D: Deque<Unstarted>, A: Allocator, P: Program> System<'_, D, A, P> {
    fn work_until(&self, flag: &AtomicBool, index: usize, own: &impl Owner<Unstarted>) {
        let others = self.deques[index + 1..].iter().chain(&self.deques[..index]);
        // Acquire: pairs with the store in `finish`, and makes every job's work visible.
        while !flag.load(Acquire) {
            match own.pop().or_else(|| others.clone().find_map(D::steal)) {
                Some(job) => self.run(job, own),
                None => thread::yield_now(),
            }
        }
    }

    fn create(&self, part: Range<usize>, parent: Option<NonNull<Job>>) -> Unstarted {
        Unstarted(A::place(Job {
            part,
            parent,
            unfinished: AtomicUsize::new(1),
        }))
    }

    fn run(&self, Unstarted(job): Unstarted, own: &impl Owner<Unstarted>) {
        // SAFETY: we hold the job's own count, which keeps it live.
        let Job {
            part, unfinished, ..
        } = unsafe { job.as_ref() };
        self.program.run(part.clone(), |piece| {
            unfinished.fetch_add(1, Relaxed);
            own.push(self.create(piece, Some(job)));
        });
        // SAFETY: we give up that count, and use the job no more.
        unsafe { self.finish(job) };
    }

    /// Gives up one count of `job`, and one of each ancestor whose child that finishes.
    ///
    /// # Safety
    /// The caller holds one of the job's counts, and does not use the job again.
    unsafe fn finish(&self, job: NonNull<Job>) {
        let mut next = Some(job);
        while let Some(job) = next {
            // SAFETY: the count that we hold, the caller's or a finished child's, keeps it live.
            let Job {
                parent, unfinished, ..
            } = unsafe { job.as_ref() };
            next = *parent;
            // AcqRel: pairs with itself, so that every holder's work precedes the free.
            if unfinished.fetch_sub(1, AcqRel) != 1 {
                return;
            }
            // SAFETY: `create` placed the job, and ours was its last count.
            unsafe { A::free(job) };
        }
        self.root_finished.store(true, Release);
    }
}
