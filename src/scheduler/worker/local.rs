//! The private state of a worker or stand-in, and where it puts the tasks that it makes ready.

use std::cell::Cell;
use std::sync::Arc;

use super::seat::Seat;
use super::turns::Turns;
use crate::queue::fifo::Owner;
use crate::scheduler::forks::forker::Forker;
use crate::scheduler::state::Scheduler;
use crate::task::{Home, Kind, Priority, Task};

/// What a worker's thread is doing, which decides how soon it can serve its own queues.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// In a poll or between turns, so it is expected back at once.
    Polling,
    /// In a job or a fork, which may take long.
    Computing,
    /// Waiting in user code, with its queues emptied.
    Away,
}

pub(crate) struct Worker<'a> {
    pub(crate) pool: &'a Arc<Scheduler>,
    pub(crate) index: usize,
    pub(crate) seat: &'a Seat,
    pub(crate) home: &'a Arc<Home>,
    pub(crate) forker: &'a Forker<'a>,
    pub(crate) fifos: [Owner<'a, Task>; Kind::ALL.len()],
    pub(crate) mode: Cell<Mode>,
    pub(crate) fairness: Fairness,
    /// Whether this is a stand-in that has gone off duty.
    pub(crate) retired: Cell<bool>,
    /// How many jobs `wait` is running on this stack.
    pub(crate) inline_depth: Cell<usize>,
}

/// Whose turn it is. `pick` keeps it.
#[derive(Default)]
pub(crate) struct Fairness {
    pub(crate) levels: Turns,
    /// Polls since the last job, at each level.
    pub(crate) polls: [Cell<u8>; Priority::ALL.len()],
    /// Turns in a row that each next slot has had.
    pub(crate) streaks: [Cell<u8>; Kind::ALL.len()],
    /// Whether the lane of each kind comes before the FIFO next time.
    pub(crate) lane_first: [Cell<bool>; Kind::ALL.len()],
    pub(crate) fork_due: Cell<bool>,
    pub(crate) ran_fork: Cell<bool>,
    pub(crate) ticks_seen: Cell<usize>,
}

impl<'a> Worker<'a> {
    /// Takes the seat at `index`, which no other thread may have.
    pub(crate) fn new(forker: &'a Forker<'a>, index: usize) -> Self {
        let pool = forker.pool();
        let seat = pool.seats.place(index);
        Self {
            pool,
            index,
            seat,
            home: pool.home(index),
            forker,
            fifos: Kind::ALL.map(|kind| seat.fifos[kind as usize].own()),
            mode: Cell::new(Mode::Polling),
            fairness: Fairness::default(),
            retired: Cell::new(false),
            inline_depth: Cell::new(0),
        }
    }

    /// Queues a task that this thread has spawned or woken.
    #[inline]
    pub(crate) fn push(&self, task: Task) {
        let label = task.label();
        match (self.mode.get(), label.priority(), label.kind()) {
            (Mode::Polling, Priority::Normal, kind) => {
                if let Some(displaced) = self.seat.own.next[kind as usize].replace(task) {
                    self.push_back(displaced, kind);
                }
            }
            (Mode::Computing, Priority::Normal, Kind::Job) => self.push_back(task, Kind::Job),
            _ => self.pool.inject(task),
        }
    }

    /// Queues a Normal task where idle workers can steal it, and tells them.
    #[inline]
    pub(crate) fn push_back(&self, task: Task, kind: Kind) {
        self.fifos[kind as usize].push(task);
        self.pool.notify();
    }

    /// Queues a future that woke itself, behind the others.
    #[inline(always)]
    pub(crate) fn push_yielded(&self, task: Task) {
        if task.label().priority() != Priority::Normal {
            self.pool.inject(task);
        } else if self.seat.fifos[Kind::Future as usize].len() > 0 {
            self.push_back(task, Kind::Future);
        } else {
            // It is about to run again, so waking a peer for it would only move it around.
            self.fifos[Kind::Future as usize].push(task);
        }
    }

    /// Offers the tasks that nobody was told of, before a turn that may be long.
    #[inline]
    pub(crate) fn share(&self, kind: Kind) {
        if let Some(task) = self.seat.own.next[kind as usize].take() {
            self.push_back(task, kind);
        } else if self.seat.fifos[kind as usize].len() > 0 {
            self.pool.notify();
        }
    }
}
