//! The private state of a worker or stand-in, and where it puts the tasks that it makes ready.

use std::cell::Cell;
use std::sync::Arc;

use super::balance::Balance;
use super::predictor::LifoPredictor;
use super::queue::Queue;
use super::remote::Remote;
use super::stack;
use super::turns::Turns;
use crate::scheduler::deques::local::LocalDeque;
use crate::scheduler::io::{Driver, HAS_IO, Io, Pace, Waiter};
use crate::scheduler::state::Scheduler;
use crate::sleep::SpinBackoff;
use crate::task::{Kind, OwnedTasks, Priority, Task};

/// What a worker's thread is doing, which decides how soon it can serve its own queues.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// In a poll or between turns, so it is expected back at once.
    Polling,
    /// In a job or a fork, which may take long. A future that it wakes goes where a standby can
    /// take it at once.
    Computing,
    /// In the driver, which it leaves at once when it has a task.
    Driving,
    /// Waiting in user code, with its queues emptied.
    Away,
}

pub(crate) struct Worker<'a> {
    pub(crate) pool: &'a Arc<Scheduler>,
    pub(crate) index: usize,
    pub(crate) seat: &'a Remote,
    pub(crate) home: &'a Arc<OwnedTasks>,
    pub(crate) forker: &'a LocalDeque<'a>,
    pub(crate) mode: Cell<Mode>,
    pub(super) queues: [Queue<'a>; Kind::ALL.len()],
    pub(super) fairness: Fairness,
    pub(super) predictor: LifoPredictor,
    pub(super) patience: SpinBackoff,
    io: Option<&'a Io>,
    pub(super) io_pace: Pace,
    /// Whether this is a stand-in that has gone off duty.
    pub(super) retired: Cell<bool>,
    /// Where the stack ended when the worker began.
    pub(super) stack_base: usize,
    /// How many jobs `wait` is running on this stack, and how many it has run.
    pub(super) inline_depth: Cell<usize>,
    pub(super) inline_runs: Cell<usize>,
}

/// Whose turn it is. `pick` keeps it.
#[derive(Default)]
pub(super) struct Fairness {
    pub(super) levels: Turns,
    pub(super) kinds: [Balance; Priority::ALL.len()],
    /// Turns in a row that the next slot has had.
    pub(super) streak: Cell<u8>,
    /// Whether the lane of each kind comes before the FIFO next time.
    pub(super) lane_first: [Cell<bool>; Kind::ALL.len()],
    /// How many tasks of each kind's last batch from the lane may still be in the FIFO.
    pub(super) batched: [Cell<usize>; Kind::ALL.len()],
    /// The turns taken up to the last tick, and whether those since the tick before were short.
    pub(super) turns_seen: Cell<u64>,
    pub(super) is_quick: Cell<bool>,
    pub(super) steal_due: Cell<bool>,
    pub(super) ran_fork: Cell<bool>,
    pub(super) ticks_seen: Cell<usize>,
}

impl<'a> Worker<'a> {
    /// Takes the seat at `index`, which no other thread may have.
    pub(crate) fn new(forker: &'a LocalDeque<'a>, index: usize) -> Self {
        let pool = forker.pool();
        let seat = pool.remotes.place(index);
        Self {
            pool,
            index,
            seat,
            home: pool.home(index),
            forker,
            mode: Cell::new(Mode::Polling),
            queues: seat
                .fifos
                .each_ref()
                .map(|fifo| Queue::own(fifo, &seat.own.descending)),
            fairness: Fairness::default(),
            predictor: LifoPredictor::default(),
            patience: SpinBackoff::default(),
            io: pool.io(),
            io_pace: Pace::default(),
            retired: Cell::new(false),
            stack_base: stack::end(),
            inline_depth: Cell::new(0),
            inline_runs: Cell::new(0),
        }
    }

    #[inline]
    pub(super) fn io(&self) -> Option<&'a Io> {
        self.io.filter(|_| HAS_IO)
    }

    #[inline]
    pub(super) fn driver(&self) -> Option<&'a Driver> {
        self.io()?.driver.as_ref()
    }

    #[inline]
    pub(super) fn queue(&self, kind: Kind) -> &Queue<'a> {
        &self.queues[kind as usize]
    }

    /// Queues a task that this thread has spawned or woken.
    #[inline]
    pub(crate) fn push(&self, task: Task) {
        let label = task.label();
        match (self.mode.get(), label.priority(), label.kind()) {
            (Mode::Polling, Priority::Normal, _)
            | (Mode::Computing, Priority::Normal, Kind::Job) => {
                // In doubt, a needless wake costs microseconds and a trapped task a millisecond.
                let is_wanted = || {
                    self.mode.get() == Mode::Computing
                        || self.pool.has_idle_worker(self.pool.sleep.counters())
                };
                let guess = self.predictor.guess();
                match guess.lingers.unwrap_or_else(is_wanted) {
                    true => self.push_back(task),
                    false => self.push_next(task),
                }
                // After the wake, whose own cost is no lingering.
                self.predictor.check(guess);
            }
            (Mode::Driving, Priority::Normal, _) if HAS_IO => {
                self.push_next(task);
                self.driver().map(|driver| driver.interrupt(Waiter::Worker));
            }
            _ => self.pool.inject(task),
        }
    }

    /// Queues a Normal task to run next, and tells nobody.
    #[inline]
    fn push_next(&self, task: Task) {
        if let Some(displaced) = self.seat.own.next.replace(task) {
            self.push_aside(displaced);
        }
    }

    /// Queues a Normal task where idle workers can steal it, and tells them.
    #[inline]
    pub(super) fn push_back(&self, task: Task) {
        self.queue(task.label().kind()).push(task);
        self.pool.notify();
    }

    /// As `push_back`, for a worker that will get to the task soon. A peer that is just falling
    /// asleep may miss it, which leaves it no worse off than in the next slot.
    #[inline]
    pub(super) fn push_aside(&self, task: Task) {
        self.queue(task.label().kind()).push(task);
        self.pool.notify_unfenced();
    }

    /// Queues a future that woke itself, behind the others.
    #[inline(always)]
    pub(super) fn push_yielded(&self, task: Task) {
        if task.label().priority() != Priority::Normal {
            return self.pool.inject(task);
        }
        let queue = self.queue(Kind::Future);
        // Alone it is about to run again, so waking a peer for it would only move it around.
        let is_alone = queue.is_empty() && self.seat.own.next.is_empty();
        queue.push_behind(task);
        if !is_alone {
            self.pool.notify_unfenced();
        }
    }

    /// Offers the tasks that nobody was told of, before a turn that is not theirs.
    #[inline]
    pub(super) fn share(&self) {
        if let Some(task) = self.seat.own.next.take() {
            self.push_back(task);
        } else if !self.queue(Kind::Future).is_empty() {
            self.pool.notify();
        }
    }
}
