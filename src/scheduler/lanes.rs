//! The queues that all workers share: one lane for each priority and kind of task.
//!
//! ```text
//! any thread ──► stack ──► backlog ──► ring ──► any worker
//!               lock-free  reversed,  lock-free
//!                          locked
//! ```
//!
//! Arrivals push onto a Treiber stack, which never allocates and is never full. A worker that
//! finds the ring empty takes the whole stack, and moves what fits to the ring. The rest waits in
//! the backlog, so tasks leave a lane in the order in which they came.

use crossbeam_utils::CachePadded;

use crate::queue::{List, Ring, Stack};
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, MODEL, Mutex};
use crate::task::{Kind, Priority, Task};

/// How many tasks one turn of the backlog's lock can move.
const RING_CAPACITY: usize = if MODEL { 2 } else { 256 };

struct Lane {
    arrivals: CachePadded<Stack<Task>>,
    backlog: Mutex<List<Task>>,
    /// True from before tasks leave the stack until the last of them is in the ring.
    backlogged: AtomicBool,
    ring: Ring<Task>,
}

impl Default for Lane {
    fn default() -> Self {
        Self {
            arrivals: CachePadded::default(),
            backlog: Mutex::default(),
            backlogged: AtomicBool::new(false),
            ring: Ring::new(RING_CAPACITY),
        }
    }
}

impl Lane {
    /// Whether a task is in the stack or the backlog.
    #[inline]
    fn has_inflow(&self) -> bool {
        // Acquire: pairs with the second store in `refill`.
        !self.arrivals.is_empty() || self.backlogged.load(Acquire)
    }

    /// A lower bound on the number of tasks, which is zero only if there is none. It looks in the
    /// order in which tasks move, so it misses none that is on its way.
    fn at_least(&self) -> usize {
        usize::from(self.has_inflow()) + self.ring.len()
    }

    #[inline]
    fn pop(&self) -> Option<Task> {
        self.ring.pop().or_else(|| {
            if self.has_inflow() {
                self.refill()
            } else {
                None
            }
        })
    }

    /// Takes the oldest task, and moves those behind it to the ring.
    fn refill(&self) -> Option<Task> {
        let mut backlog = self.backlog.lock();
        if let Some(task) = self.ring.pop() {
            return Some(task);
        }
        if backlog.is_empty() {
            // Relaxed: `take` releases it to whoever sees the stack emptied.
            self.backlogged.store(true, Relaxed);
            *backlog = self.arrivals.take();
        }
        let first = backlog.next();
        if let Err(task) = backlog.by_ref().try_for_each(|task| self.ring.push(task)) {
            backlog.push_front(task);
        }
        // Release: pairs with the load in `has_inflow`.
        self.backlogged.store(!backlog.is_empty(), Release);
        first
    }
}

#[derive(Default)]
pub(super) struct Lanes {
    lanes: [[Lane; Kind::ALL.len()]; Priority::ALL.len()],
    /// Whether a High or Low task has ever come. Until then workers look at one level only.
    ranked: CachePadded<AtomicBool>,
}

impl Lanes {
    /// Adds a task, or hands it back if the lanes are closed.
    #[inline]
    pub(super) fn push(&self, task: Task) -> Result<(), Task> {
        let label = task.label();
        if label.priority() != Priority::Normal && !self.is_ranked() {
            // Relaxed: the push releases it to a worker that sees the task in its last look.
            self.ranked.store(true, Relaxed);
        }
        self.lane(label.priority(), label.kind())
            .arrivals
            .push(task)
    }

    #[inline]
    pub(super) fn pop(&self, priority: Priority, kind: Kind) -> Option<Task> {
        self.lane(priority, kind).pop()
    }

    #[inline]
    pub(super) fn is_ranked(&self) -> bool {
        self.ranked.load(Relaxed)
    }

    /// A lower bound on the number of tasks, which is zero only if there is none.
    pub(super) fn at_least(&self) -> usize {
        self.lanes.as_flattened().iter().map(Lane::at_least).sum()
    }

    pub(super) fn have_futures(&self) -> bool {
        Priority::ALL
            .iter()
            .any(|&level| self.lane(level, Kind::Future).at_least() > 0)
    }

    /// Takes any task. Unlike `pop`, it misses none that another thread is moving to a ring.
    pub(super) fn pop_any(&self) -> Option<Task> {
        let pop = |lane: &Lane| lane.pop().or_else(|| lane.ring.pop());
        self.lanes.as_flattened().iter().find_map(pop)
    }

    /// Refuses all later tasks, and returns those that came since the last `pop_any`.
    pub(super) fn close(&self) -> impl Iterator<Item = Task> {
        self.lanes
            .as_flattened()
            .iter()
            .flat_map(|lane| lane.arrivals.close())
    }

    #[inline]
    fn lane(&self, priority: Priority, kind: Kind) -> &Lane {
        &self.lanes[priority as usize][kind as usize]
    }
}
