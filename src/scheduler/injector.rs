//! The queues that all workers share: one lane for each priority and kind of task.
//!
//! ```text
//! any thread ──► stack ──► backlog ──► ring ──► any worker
//!               lock-free  reversed,  lock-free
//!                          locked
//! ```
//!
//! Arrivals push onto a Treiber stack, which never allocates and is never full. A worker that
//! finds the ring empty takes the whole stack, and moves what fits to the ring, or a batch to its
//! own FIFO. The rest waits in the backlog. So tasks leave a lane in the order in which they came,
//! but for what [`growth`](super::growth) says.

use std::collections::VecDeque;

use crossbeam_utils::CachePadded;

use super::growth::Growth;
use crate::queue::fifo::MAX_BATCH;
use crate::queue::{Ring, Stack};
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, MODEL, Mutex, MutexGuard};
use crate::task::{Kind, Priority, Task};

/// How many tasks one turn of the backlog's lock can move.
const RING_CAPACITY: usize = if MODEL { 2 } else { 256 };

/// Fewer tasks than this leave a lane one by one, and so start in their order.
const LEAST_BATCH: usize = if MODEL { 1 } else { 8 };

/// How many entries a purge looks at, to tell whether half of a backlog is spent.
const SAMPLES: usize = 16;

#[derive(Default)]
struct Backlog {
    tasks: VecDeque<Task>,
    growth: Growth,
}

impl Backlog {
    fn pop_oldest(&mut self) -> Option<Task> {
        self.growth.took_oldest(self.tasks.len());
        self.tasks.pop_front()
    }

    fn oldest(&mut self, most: usize) -> impl Iterator<Item = Task> {
        (0..most.min(self.tasks.len())).map_while(|_| self.pop_oldest())
    }

    fn pop_newest_if_wanted(&mut self) -> Option<Task> {
        let wanted = self.growth.wants_newest(self.tasks.len());
        let task = wanted.then(|| self.tasks.pop_back())??;
        self.growth
            .took_newest(self.tasks.len() + 1, task.is_offspring());
        Some(task)
    }

    fn is_half_spent(&self) -> bool {
        // Evenly spaced samples could fall in step with a program's pattern.
        let place = |n: usize| (n.wrapping_mul(0x9e37_79b9) >> 8) % self.tasks.len();
        let is_spent = |&n: &usize| self.tasks[place(n)].is_spent();
        !self.tasks.is_empty() && 2 * (0..SAMPLES).filter(is_spent).count() >= SAMPLES
    }
}

struct Injector {
    arrivals: CachePadded<Stack<Task>>,
    backlog: Mutex<Backlog>,
    /// True from before tasks leave the stack until the last of them is in the ring or a FIFO.
    backlogged: AtomicBool,
    ring: Ring<Task>,
}

impl Default for Injector {
    fn default() -> Self {
        Self {
            arrivals: CachePadded::default(),
            backlog: Mutex::default(),
            backlogged: AtomicBool::new(false),
            ring: Ring::new(RING_CAPACITY),
        }
    }
}

impl Injector {
    /// Whether a task is in the stack or the backlog.
    #[inline]
    fn has_inflow(&self) -> bool {
        // Acquire: pairs with the second store in `refill`.
        !self.arrivals.is_empty() || self.backlogged.load(Acquire)
    }

    /// A lower bound on the number of tasks, which is zero only if there is none. It looks in the
    /// order in which tasks move, so it misses none that is on its way.
    #[inline]
    fn at_least(&self) -> usize {
        usize::from(self.has_inflow()) + self.ring.len()
    }

    #[inline]
    fn pop(&self) -> Option<Task> {
        self.pop_and(|backlog| self.fill_ring(backlog))
    }

    /// Takes the next task. If that is the oldest of the backlog, calls `move_on` for the rest.
    #[inline]
    fn pop_and(&self, move_on: impl FnOnce(&mut Backlog)) -> Option<Task> {
        self.ring
            .pop()
            .or_else(|| self.has_inflow().then(|| self.refill(move_on))?)
    }

    #[inline(never)]
    fn refill(&self, move_on: impl FnOnce(&mut Backlog)) -> Option<Task> {
        let mut backlog = self.backlog.lock();
        if let Some(task) = self.ring.pop() {
            return Some(task);
        }
        self.take_arrivals(&mut backlog);
        let next = backlog
            .pop_newest_if_wanted()
            .or_else(|| backlog.pop_oldest().inspect(|_| move_on(&mut backlog)));
        self.unlock(backlog);
        next
    }

    fn fill_ring(&self, backlog: &mut Backlog) {
        let refused = backlog
            .oldest(RING_CAPACITY)
            .try_for_each(|task| self.ring.push(task));
        if let Err(task) = refused {
            backlog.tasks.push_front(task);
        }
    }

    /// Takes out the spent tasks if they are about half of all, which pays for the pass.
    fn purge(&self) -> Vec<Task> {
        let mut spent = Vec::new();
        if !self.has_inflow() {
            return spent;
        }
        let mut backlog = self.backlog.lock();
        self.take_arrivals(&mut backlog);
        if backlog.is_half_spent() {
            for task in std::mem::take(&mut backlog.tasks) {
                if task.is_spent() {
                    spent.push(task);
                } else {
                    backlog.tasks.push_back(task);
                }
            }
        }
        self.unlock(backlog);
        spent
    }

    fn take_arrivals(&self, backlog: &mut Backlog) {
        // Relaxed: the take releases it to whoever sees the stack emptied.
        self.backlogged.store(true, Relaxed);
        let Backlog { tasks, growth } = backlog;
        let older = tasks.len();
        let arrivals = self.arrivals.take_newest_first();
        tasks.extend(arrivals.inspect(|task| growth.added(task.is_offspring())));
        let last = tasks.len().wrapping_sub(1);
        (0..(tasks.len() - older) / 2).for_each(|n| tasks.swap(older + n, last - n));
    }

    fn unlock(&self, mut backlog: MutexGuard<'_, Backlog>) {
        let tasks = &mut backlog.tasks;
        if tasks.capacity() > 8 * tasks.len().max(RING_CAPACITY) {
            tasks.shrink_to(2 * tasks.len());
        }
        // Release: pairs with the load in `has_inflow`.
        self.backlogged.store(!tasks.is_empty(), Release);
    }
}

#[derive(Default)]
pub(super) struct Injectors {
    injectors: [[Injector; Kind::ALL.len()]; Priority::ALL.len()],
    /// Whether a High or Low task has ever come. Until then workers look at one level only.
    ranked: CachePadded<AtomicBool>,
}

impl Injectors {
    /// Adds a task among those of `kind`, or hands it back if the lanes are closed.
    #[inline]
    pub(super) fn push(&self, task: Task, kind: Kind) -> Result<(), Task> {
        let label = task.label();
        if label.priority() != Priority::Normal && !self.is_ranked() {
            // Relaxed: the push releases it to a worker that sees the task in its last look.
            self.ranked.store(true, Relaxed);
        }
        self.lane(label.priority(), kind)
            .arrivals
            .push(task)
            .map(drop)
    }

    #[inline]
    pub(super) fn pop(&self, priority: Priority, kind: Kind) -> Option<Task> {
        self.lane(priority, kind).pop()
    }

    /// Takes a Normal task. If half of a backlog behind it makes a batch, hands that to `sink`.
    #[inline]
    pub(super) fn pop_batch(&self, kind: Kind, sink: impl FnMut(Task)) -> Option<Task> {
        let lane = self.lane(Priority::Normal, kind);
        lane.pop_and(|backlog| match backlog.tasks.len() / 2 {
            ..LEAST_BATCH => lane.fill_ring(backlog),
            half => backlog.oldest(half.min(MAX_BATCH)).for_each(sink),
        })
    }

    #[inline]
    pub(super) fn is_ranked(&self) -> bool {
        self.ranked.load(Relaxed)
    }

    /// A lower bound on the number of tasks, which is zero only if there is none.
    pub(super) fn at_least(&self) -> usize {
        self.injectors
            .as_flattened()
            .iter()
            .map(Injector::at_least)
            .sum()
    }

    #[inline]
    pub(super) fn have(&self, priority: Priority, kind: Kind) -> bool {
        self.lane(priority, kind).at_least() > 0
    }

    pub(super) fn have_futures(&self) -> bool {
        Priority::ALL
            .iter()
            .any(|&level| self.have(level, Kind::Future))
    }

    /// A lower bound on the number of futures.
    pub(super) fn futures_at_least(&self) -> usize {
        let at_least = |level| self.lane(level, Kind::Future).at_least();
        Priority::ALL.into_iter().map(at_least).sum()
    }

    /// Takes out jobs that will never run, from each lane in which they have piled up.
    pub(super) fn purge(&self) -> impl Iterator<Item = Task> {
        Priority::ALL
            .into_iter()
            .flat_map(|level| self.lane(level, Kind::Job).purge())
    }

    /// Takes any task. Unlike `pop`, it misses none that another thread is moving to a ring.
    pub(super) fn pop_any(&self) -> Option<Task> {
        let pop = |lane: &Injector| lane.pop().or_else(|| lane.ring.pop());
        self.injectors.as_flattened().iter().find_map(pop)
    }

    /// Refuses all later tasks, and returns those that came since the last `pop_any`.
    pub(super) fn close(&self) -> impl Iterator<Item = Task> {
        self.injectors
            .as_flattened()
            .iter()
            .flat_map(|lane| lane.arrivals.close())
    }

    #[inline]
    fn lane(&self, priority: Priority, kind: Kind) -> &Injector {
        &self.injectors[priority as usize][kind as usize]
    }
}
