//! Keeps spare threads from using up a limited address space.
//!
//! - The spare threads of all pools together take at most half of what the rest of the process has
//!   left free. Each costs its stack, and up to a point an arena of the C library's.
//! - Blocking threads stop short of that, so that spare threads with a duty can still start.
//! - tokio's blocking threads cannot be refused one by one. So their limit is lowered when the pool is
//!   built, to what fits in a quarter of that half.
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

/// What a process can map at all, where threads could use that up. A 32-bit Linux keeps 1 GiB of
/// the 4 for its kernel, and other systems may keep 2.
const ADDRESSABLE: Option<usize> = match (usize::BITS, cfg!(target_os = "linux")) {
    (..=32, true) => Some(3 << 30),
    (..=32, false) => Some(2 << 30),
    _ => None,
};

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
    _kind: Option<Arc<()>>,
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
            ThreadKind::Worker(_) | ThreadKind::Monitor | ThreadKind::Tokio => return Ok(None),
            #[cfg(feature = "test-util")]
            ThreadKind::Timekeeper => return Ok(None),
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
        let stacks = STACKS
            .fetch_add(stack_size, Relaxed)
            .saturating_add(stack_size);
        let reservation = Reservation {
            stack_size,
            _kind: Some(Arc::clone(&self.kinds[rank])),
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

    /// Counts a thread that tokio has started, and that it is too late to refuse.
    pub(super) fn force(&mut self, stack_size: usize) -> Reservation {
        MOST_THREADS.fetch_max(THREADS.fetch_add(1, Relaxed) + 1, Relaxed);
        STACKS.fetch_add(stack_size, Relaxed);
        Reservation {
            stack_size,
            _kind: None,
        }
    }

    /// How many such threads fit in the two eighths of the budget that blocking threads leave. It is
    /// at least one.
    pub(super) fn room_to_force(&mut self, stack_size: usize) -> usize {
        let Some(space) = self.measure() else {
            return usize::MAX;
        };
        let share = space.budget / 4;
        let with_own_arenas = share / stack_size.saturating_add(space.arena);
        let with_all_arenas = share.saturating_sub(space.all_arenas) / stack_size;
        with_own_arenas.max(with_all_arenas).max(1)
    }

    /// `None` if there is no limit.
    fn measure(&mut self) -> Option<Measurement> {
        let limit = os::address_space_limit()
            .into_iter()
            .chain(ADDRESSABLE)
            .min()?;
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
