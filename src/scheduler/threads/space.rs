//! Keeps spare threads from using up a limited address space.
//!
//! - The spare threads of all pools together take at most half of what the rest of the process has
//!   left free. Each costs its stack, and up to a point an arena of the C library's.
//! - Blocking threads stop short of that, so that stand-ins and standbys can still start.
//! - A pool's first thread of each kind is never refused here, so work always has one to wait for.
//!
//! Every ordering is relaxed, since the counts publish nothing.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{fmt, io};

use super::kind::ThreadKind;
use crate::os;
use crate::sync::MODEL;

/// How long a measurement serves. It takes a hundred times as long as a refusal.
const MEASURE_EVERY: Duration = Duration::from_millis(100);

/// The spare threads of the process, the most that there have been, and the bytes of their stacks.
/// They are under no lock, which a `fork` could leave locked.
static THREADS: AtomicUsize = AtomicUsize::new(0);
static MOST_THREADS: AtomicUsize = AtomicUsize::new(0);
static STACKS: AtomicUsize = AtomicUsize::new(0);

/// One pool's view of the address space.
#[derive(Default)]
pub(super) struct Space {
    /// For each kind of spare thread, a token of which each has a clone.
    kinds: [Arc<()>; 3],
    measured: Option<Measurement>,
}

/// Counts one spare thread until it is dropped.
pub(super) struct Reservation {
    stack_size: usize,
    _kind: Arc<()>,
}

#[derive(Clone, Copy)]
struct Measurement {
    at: Instant,
    limit: usize,
    /// What all spare threads together may take.
    budget: usize,
    arena: usize,
    all_arenas: usize,
}

impl Space {
    /// Counts a thread that is about to start, if it is a spare one, or refuses it.
    pub(super) fn take(
        &mut self,
        kind: ThreadKind,
        stack_size: usize,
    ) -> io::Result<Option<Reservation>> {
        // Each kind stops at so many eighths of the budget, which leaves some for those below it.
        let (rank, eighths) = match kind {
            ThreadKind::Worker(_) | ThreadKind::Monitor => return Ok(None),
            ThreadKind::Blocking => (0, 6),
            ThreadKind::Spare(_) if !kind.is_urgent() => (1, 7),
            ThreadKind::Spare(_) => (2, 8),
        };
        let is_first = Arc::strong_count(&self.kinds[rank]) == 1;
        let measured = if is_first || MODEL {
            None
        } else {
            self.measure()
        };
        // Counted before the check, so that two pools cannot both take the last place.
        let threads = THREADS.fetch_add(1, Relaxed) + 1;
        let stacks = STACKS.fetch_add(stack_size, Relaxed) + stack_size;
        let reservation = Reservation {
            stack_size,
            _kind: Arc::clone(&self.kinds[rank]),
        };
        if let Some(space) = measured {
            let with_idle_arenas = space.cost(stacks, MOST_THREADS.load(Relaxed));
            if space.cost(stacks, threads) > space.budget / 8 * eighths
                || with_idle_arenas > space.budget
            {
                return Err(io::Error::new(io::ErrorKind::OutOfMemory, NoSpace));
            }
        }
        MOST_THREADS.fetch_max(threads, Relaxed);
        Ok(Some(reservation))
    }

    /// `None` if there is no limit.
    fn measure(&mut self) -> Option<Measurement> {
        let limit = os::address_space_limit()?;
        let is_good = |last: &Measurement| last.limit == limit && last.at.elapsed() < MEASURE_EVERY;
        let last = self.measured.filter(is_good);
        self.measured = last.or_else(|| Some(Measurement::new(limit)));
        self.measured
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        THREADS.fetch_sub(1, Relaxed);
        STACKS.fetch_sub(self.stack_size, Relaxed);
    }
}

impl Measurement {
    fn new(limit: usize) -> Self {
        let (arena, all_arenas) = os::arena_bytes();
        let mut new = Self {
            at: Instant::now(),
            limit,
            budget: 0,
            arena,
            all_arenas,
        };
        let spares = new.cost(STACKS.load(Relaxed), MOST_THREADS.load(Relaxed));
        let program = os::mapped_bytes().unwrap_or(0).saturating_sub(spares);
        new.budget = limit.saturating_sub(program) / 2;
        new
    }

    fn cost(&self, stacks: usize, threads: usize) -> usize {
        let arenas = self.arena.saturating_mul(threads).min(self.all_arenas);
        stacks.saturating_add(arenas)
    }
}

/// It has no fields, since a burst of calls is refused many times over.
#[derive(Debug)]
struct NoSpace;

impl fmt::Display for NoSpace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            "spare threads have used their half of the address space; \
             raise `ulimit -v` or lower `stack_size`",
        )
    }
}

impl Error for NoSpace {}
