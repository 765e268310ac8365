//! A worker's private state, and where it puts the tasks that it spawns or wakes.

use std::cell::Cell;
use std::sync::Arc;

use super::alternation::Alternation;
use super::backpressure::QueueName;
use super::balance::Balance;
use super::predictor::LifoPredictor;
use super::priorities::PriorityShares;
use super::run_queue::RunQueue;
use super::stack;
use crate::scheduler::deques::LocalDeque;
use crate::scheduler::duty::Duty;
use crate::scheduler::io::{Driver, HAS_IO, Io, IoInterval};
use crate::scheduler::shared::{Activity, Remote, Scheduler};
use crate::sleep::SpinBackoff;
use crate::task::{Kind, OwnedTasks, Priority, Task};

/// A worker, or a spare thread that takes the place of one. It lives on that thread's stack.
pub(crate) struct Worker<'a> {
    pub(crate) pool: &'a Arc<Scheduler>,
    /// The index of its remote. Those of spare threads come after the workers'.
    pub(crate) index: usize,
    pub(crate) remote: &'a Remote,
    pub(crate) deque: &'a LocalDeque<'a>,
    pub(super) owned: &'a Arc<OwnedTasks>,
    pub(super) queues: [RunQueue<'a>; Kind::ALL.len()],
    pub(super) fairness: Fairness,
    pub(super) predictor: LifoPredictor,
    /// The number of the last turn that made more than one task ready.
    fanned_out_in: Cell<u64>,
    pub(super) backoff: SpinBackoff,
    io: Option<&'a Io>,
    pub(super) io_interval: IoInterval,
    /// Whether this is a spare thread that has gone off duty.
    pub(super) retired: Cell<bool>,
    /// Where the stack ended when the worker began.
    pub(super) stack_base: usize,
    /// How many jobs `wait` is running on this stack now, and how many it has run.
    pub(super) inline_depth: Cell<usize>,
    pub(super) inline_runs: Cell<usize>,
}

/// What [`pick`](super::pick) remembers from one turn to the next.
#[derive(Default)]
pub(super) struct Fairness {
    pub(super) priorities: PriorityShares,
    pub(super) kinds: [Balance; Priority::ALL.len()],
    /// The queue that the present turn came from. One from the LIFO slot inherits this.
    pub(super) source: Cell<QueueName>,
    /// Turns in a row that the LIFO slot has had.
    pub(super) lifo_streak: Cell<u8>,
    pub(super) alternations: [Alternation; Kind::ALL.len()],
    /// The pool's count of ticks, when this worker last saw it change.
    pub(super) ticks_seen: Cell<usize>,
    /// This worker's count of turns at the last tick but one, and at the last.
    pub(super) turns_at_ticks: Cell<[u64; 2]>,
    /// Whether it has yet to try a steal in this tick.
    pub(super) steal_due: Cell<bool>,
    /// How many jobs must start before another subtask may go ahead of them.
    pub(super) jobs_before_subtask: Cell<usize>,
}

impl<'a> Worker<'a> {
    /// Takes the remote at `index`, which no other thread may have.
    pub(crate) fn new(deque: &'a LocalDeque<'a>, index: usize) -> Self {
        let pool = deque.pool();
        let remote = pool.remotes.place(index);
        let worker = Self {
            pool,
            index,
            remote,
            deque,
            owned: pool.owned_tasks(index),
            queues: remote.run_queues.each_ref().map(RunQueue::own),
            fairness: Fairness::default(),
            predictor: LifoPredictor::default(),
            fanned_out_in: Cell::new(u64::MAX),
            backoff: SpinBackoff::default(),
            io: pool.io(),
            io_interval: IoInterval::default(),
            retired: Cell::new(false),
            stack_base: stack::end(),
            inline_depth: Cell::new(0),
            inline_runs: Cell::new(0),
        };
        deque.set_worker(worker.fixed_index());
        worker.forget_recent_turns();
        worker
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
    pub(super) fn queue(&self, kind: Kind) -> &RunQueue<'a> {
        &self.queues[kind as usize]
    }

    /// How many tasks are in a run queue, or were rescued from it and still wait in the injector.
    #[inline]
    pub(super) fn own_tasks(&self, kind: Kind) -> usize {
        self.queue(kind).len() + self.remote.rescued[kind as usize].get()
    }

    /// Starts afresh the count of turns that limits a batch, since the next tasks may be long ones.
    pub(super) fn forget_recent_turns(&self) {
        let turns = self.remote.heartbeat.turns();
        self.fairness.turns_at_ticks.set([turns; 2]);
    }

    /// Queues a task that this thread has spawned or woken.
    #[inline]
    pub(crate) fn push(&self, task: Task) {
        use Activity::{Driving, Helping, Idle, Polling, RunningInline, RunningJob};

        let label = task.label();
        match (
            label.priority(),
            self.remote.heartbeat.activity(),
            label.kind(),
        ) {
            (Priority::Normal, Polling, _) | (Priority::Normal, RunningJob, Kind::Job) => {
                self.push_predicted(task);
            }
            // The turn will go on after this subtask or inline job.
            (Priority::Normal, Helping | RunningInline, Kind::Job) => self.push_shared(task),
            // An I/O event has woken it, so the thread leaves the driver to run it.
            (Priority::Normal, Driving | Idle, kind) if HAS_IO => {
                if kind == Kind::Future && self.own_tasks(Kind::Job) > 0 {
                    // From the LIFO slot it would escape the backpressure of the jobs that it spawns.
                    // In the run queue it could wait for a whole tree.
                    self.pool.inject(task);
                } else {
                    self.push_lifo(task);
                }
                self.driver().map(|driver| driver.interrupt(Duty::Work));
            }
            // Every worker must see a `High` or `Low` task. And a future must not wait for CPU work
            // or a blocked thread, so it goes where a spare thread can poll it at once.
            (priority, _, kind) => {
                self.note_push(QueueName::Injector(priority, kind));
                self.pool.inject(task);
            }
        }
    }

    /// Puts a task in the LIFO slot if the turn is about to end, and otherwise shares it.
    #[inline]
    fn push_predicted(&self, task: Task) {
        // In doubt it shares if that could help: a needless wake costs microseconds, and a trapped
        // task a millisecond.
        let could_help = || {
            self.remote.heartbeat.activity().is_computing()
                || self.pool.has_idle_worker(self.pool.sleep.counters())
        };
        let prediction = self.predictor.predict();
        match prediction.goes_on.unwrap_or_else(could_help) {
            true => self.push_shared(task),
            false => self.push_lifo(task),
        }
        // This comes after the wake, whose own cost must not count as the turn going on.
        self.predictor.verify(prediction);
    }

    /// Queues a `Normal` task to run next, and tells nobody.
    ///
    /// The slot is for a hand-over to one task. If a turn makes several ready, they all go to the run
    /// queue in their order. Running the last one first would walk a graph depth first.
    #[inline]
    fn push_lifo(&self, task: Task) {
        let turn = self.remote.heartbeat.turns();
        if self.fanned_out_in.get() == turn {
            self.push_displaced(task);
        } else if let Some(first) = self.remote.lifo_slot.take() {
            self.fanned_out_in.set(turn);
            self.push_local(first);
            self.push_displaced(task);
        } else {
            let displaced = self.remote.lifo_slot.replace(task);
            debug_assert!(displaced.is_none(), "only this thread fills the slot");
        }
    }

    /// Queues a `Normal` task where idle workers can steal it, and tells them.
    #[inline]
    pub(super) fn push_shared(&self, task: Task) {
        self.push_local(task);
        self.pool.notify();
    }

    /// As `push_shared`, for a task that did not keep the LIFO slot. It saves the fence, so a peer
    /// that is just falling asleep may miss it. That leaves the task no worse off than in the slot.
    #[inline]
    pub(super) fn push_displaced(&self, task: Task) {
        self.push_local(task);
        self.pool.notify_unfenced();
    }

    #[inline]
    fn push_local(&self, task: Task) {
        let kind = task.label().kind();
        self.note_push(QueueName::Local(kind));
        self.queue(kind).push(task);
    }

    /// Adds to a [pile](super::backpressure), if this turn did not come from the queue that it fills.
    /// Between priorities there is no backpressure, since the user has asked for one to go first.
    #[inline]
    fn note_push(&self, queue: QueueName) {
        let (source, (priority, kind)) = (self.fairness.source.get(), queue.priority_and_kind());
        let (source_priority, source_kind) = source.priority_and_kind();
        if source != queue && source_priority == priority {
            let balance = &self.fairness.kinds[priority as usize];
            let in_injector = |kind| self.pool.injectors.of(priority, kind).rough_len();
            // Where a piled task's own spawns would be. A backlog from outside is not its doing.
            let queued = || match priority {
                Priority::Normal => self.own_tasks(kind),
                _ => in_injector(kind),
            };
            let turn = self.remote.heartbeat.turns();
            if balance.add_to_pile(kind, source_kind, turn, queued) {
                // The futures that jobs make ready go to the injector.
                balance.review_lap(|kind| match (priority, kind) {
                    (Priority::Normal, Kind::Future) => self.queue(kind).len() + in_injector(kind),
                    (Priority::Normal, Kind::Job) => self.own_tasks(kind),
                    _ => in_injector(kind),
                });
            }
        }
    }

    /// Queues a future that was woken during its own poll, behind the others.
    #[inline(always)]
    pub(super) fn push_yielded(&self, task: Task) {
        if task.label().priority() != Priority::Normal {
            return self.pool.inject(task);
        }
        let queue = self.queue(Kind::Future);
        // Alone it is about to run again, so waking a peer for it would only move it around.
        let is_alone = queue.is_empty() && self.remote.lifo_slot.is_empty();
        queue.push_last(task);
        if !is_alone {
            self.pool.notify_unfenced();
        }
    }

    /// Before a turn that may be long, tells idle workers of the tasks that nobody was told of.
    #[inline]
    pub(super) fn share(&self) {
        if let Some(task) = self.remote.lifo_slot.take() {
            self.push_shared(task);
        } else if !self.queue(Kind::Future).is_empty() {
            self.pool.notify();
        }
    }
}
