//! The queues that any thread may push tasks to: one for each priority and kind of task.
//!
//! ```text
//! any thread ──► stack ──► backlog ──► ring ──► any worker
//!               lock-free   locked    lock-free
//! ```
//!
//! A wake may come from any thread, so a push must not block, allocate or fail. It goes onto a
//! Treiber stack. But a stack is newest first, and can only be emptied whole. So a worker that needs
//! a task takes the whole stack, and reverses it into the *backlog*. To spare the next workers that
//! lock, it moves the oldest tasks on to a small lock-free ring, or a batch to its own run queue.
//!
//! Tasks leave an injector in the order in which they came.

use std::collections::VecDeque;
use std::sync::atomic::AtomicUsize;

use crossbeam_utils::CachePadded;

use crate::queue::{Ring, Stack};
use crate::scheduler::tuning::MIN_BATCH;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, MODEL, Mutex, MutexGuard};
use crate::task::{Kind, Priority, Task};

/// How many tasks a worker can move along each time that it takes the backlog's lock.
const RING_CAPACITY: usize = if MODEL { 2 } else { 256 };

/// How many tasks a purge looks at, to tell whether half of a backlog is dead.
const SAMPLES: usize = 16;

type Backlog = VecDeque<Task>;

pub(crate) struct Injector {
    stack: CachePadded<Stack<Task>>,
    backlog: Mutex<Backlog>,
    /// Lets a thread see the backlog's tasks without its lock. It is true from before they leave the
    /// stack until the last of them is in the ring or a run queue, so none is ever hidden.
    has_backlog: AtomicBool,
    /// It only feeds an estimate, so all accesses are relaxed, and no loom model depends on it.
    backlog_len: AtomicUsize,
    ring: Ring<Task>,
}

impl Default for Injector {
    fn default() -> Self {
        Self {
            stack: CachePadded::default(),
            backlog: Mutex::default(),
            has_backlog: AtomicBool::new(false),
            backlog_len: AtomicUsize::new(0),
            ring: Ring::new(RING_CAPACITY),
        }
    }
}

impl Injector {
    /// Adds a task, or hands it back if the injector is closed.
    #[inline]
    pub(crate) fn push(&self, task: Task) -> Result<(), Task> {
        self.stack.push(task).map(drop)
    }

    /// A lower bound on the number of tasks, which is zero only if there is none. It looks in the
    /// order in which tasks move, so it misses none that is on its way.
    #[inline]
    pub(crate) fn at_least(&self) -> usize {
        usize::from(self.has_tasks_behind_ring()) + self.ring.len()
    }

    /// The number of tasks, but for those that came since a worker last took the stack.
    #[inline]
    pub(crate) fn rough_len(&self) -> usize {
        self.backlog_len.load(Relaxed) + self.ring.len()
    }

    /// The number of tasks, if all of them are in the ring. The stack keeps no count, and that of the
    /// backlog lags behind.
    pub(crate) fn known_len(&self) -> Option<usize> {
        (!self.has_tasks_behind_ring()).then(|| self.ring.len())
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.at_least() == 0
    }

    /// Takes the oldest task.
    #[inline]
    pub(crate) fn pop(&self) -> Option<Task> {
        self.pop_batch(0, drop)
    }

    /// Takes the oldest task, and may hand up to `most` of the next to `sink`. It leaves at least
    /// half of them for other workers.
    #[inline]
    pub(crate) fn pop_batch(&self, most: usize, sink: impl FnMut(Task)) -> Option<Task> {
        let from_backlog = || self.pop_backlog(most, sink);
        self.ring
            .pop()
            .or_else(|| self.has_tasks_behind_ring().then(from_backlog)?)
    }

    #[inline(never)]
    fn pop_backlog(&self, most: usize, sink: impl FnMut(Task)) -> Option<Task> {
        let mut backlog = self.backlog.lock();
        // Another worker may have filled the ring while we waited, and those tasks are older.
        if let Some(task) = self.ring.pop() {
            return Some(task);
        }
        self.empty_stack(&mut backlog);
        let oldest = backlog.pop_front();
        let batch = most.min(backlog.len() / 2);
        if batch < MIN_BATCH {
            self.fill_ring(&mut backlog);
        } else {
            // A task that has been rescued from a run queue has lost its place in line once. In a
            // batch it could be rescued again, without end, so it leaves by itself.
            let may_join = |task: &&Task| !task.was_rescued();
            let batch = backlog.iter().take(batch).take_while(may_join).count();
            backlog.drain(..batch).for_each(sink);
        }
        self.unlock(backlog);
        oldest
    }

    #[inline]
    fn has_tasks_behind_ring(&self) -> bool {
        // Acquire: pairs with the store in `unlock`.
        !self.stack.is_empty() || self.has_backlog.load(Acquire)
    }

    fn fill_ring(&self, backlog: &mut Backlog) {
        let mut oldest = (0..RING_CAPACITY).map_while(|_| backlog.pop_front());
        if let Err(refused) = oldest.try_for_each(|task| self.ring.push(task)) {
            backlog.push_front(refused);
        }
    }

    /// Takes out the tasks that are dead, if they are about half of all. That pays for the pass.
    pub(super) fn purge(&self) -> VecDeque<Task> {
        let mut dead = VecDeque::new();
        if self.has_tasks_behind_ring() {
            let mut backlog = self.backlog.lock();
            self.empty_stack(&mut backlog);
            if is_half_dead(&backlog) {
                (dead, *backlog) = backlog.drain(..).partition(Task::is_dead);
            }
            self.unlock(backlog);
        }
        dead
    }

    /// Moves the stack's tasks to the end of the backlog. The caller must go on to `unlock`.
    fn empty_stack(&self, tasks: &mut Backlog) {
        // Relaxed: taking the stack releases this to whoever sees the stack emptied.
        self.has_backlog.store(true, Relaxed);
        // Reversing them here is quicker than a second walk along their links, each a cache miss.
        let older = tasks.len();
        tasks.extend(self.stack.take_newest_first());
        let last = tasks.len().wrapping_sub(1);
        (0..(tasks.len() - older) / 2).for_each(|n| tasks.swap(older + n, last - n));
    }

    fn unlock(&self, mut tasks: MutexGuard<'_, Backlog>) {
        if tasks.capacity() > 8 * tasks.len().max(RING_CAPACITY) {
            let len = tasks.len();
            tasks.shrink_to(2 * len);
        }
        self.backlog_len.store(tasks.len(), Relaxed);
        // Release: pairs with the load in `has_tasks_behind_ring`.
        self.has_backlog.store(!tasks.is_empty(), Release);
    }
}

fn is_half_dead(tasks: &Backlog) -> bool {
    // Evenly spaced samples could fall in step with a program's pattern.
    let place = |n: usize| (n.wrapping_mul(0x9e37_79b9) >> 8) % tasks.len();
    let is_dead = |&n: &usize| tasks[place(n)].is_dead();
    !tasks.is_empty() && 2 * (0..SAMPLES).filter(is_dead).count() >= SAMPLES
}

/// The injectors of one pool.
#[derive(Default)]
pub(crate) struct Injectors {
    injectors: [[Injector; Kind::ALL.len()]; Priority::ALL.len()],
    /// Whether a `High` or `Low` task has ever come. Until then workers look only at `Normal`.
    has_priorities: CachePadded<AtomicBool>,
}

impl Injectors {
    #[inline]
    pub(crate) fn of(&self, priority: Priority, kind: Kind) -> &Injector {
        &self.injectors[priority as usize][kind as usize]
    }

    /// As `of`, for a caller that is about to push.
    #[inline]
    pub(super) fn for_push(&self, priority: Priority, kind: Kind) -> &Injector {
        if priority != Priority::Normal && !self.has_priorities() {
            // Relaxed: the push releases it to a worker that sees the task in its last look.
            self.has_priorities.store(true, Relaxed);
        }
        self.of(priority, kind)
    }

    #[inline]
    pub(crate) fn has_priorities(&self) -> bool {
        // Relaxed: see the store in `for_push`.
        self.has_priorities.load(Relaxed)
    }

    /// A lower bound on the number of tasks of this kind, which is zero only if there is none.
    pub(crate) fn at_least(&self, kind: Kind) -> usize {
        let at_least = |priority| self.of(priority, kind).at_least();
        Priority::ALL.into_iter().map(at_least).sum()
    }

    /// Takes any task. Unlike `pop`, it misses none that another thread is moving to a ring.
    pub(crate) fn pop_any(&self) -> Option<Task> {
        let pop = |injector: &Injector| injector.pop().or_else(|| injector.ring.pop());
        self.injectors.as_flattened().iter().find_map(pop)
    }

    /// Refuses all later tasks, and returns those that came since the last `pop_any`.
    pub(crate) fn close(&self) -> impl Iterator<Item = Task> {
        let all = self.injectors.as_flattened().iter();
        all.flat_map(|injector| injector.stack.close())
    }
}
