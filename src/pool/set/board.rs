//! The state that a `JoinSet` shares with its tasks: which have finished, and which are *deferred*,
//! that is, not yet started because of the set's limit.
//!
//! Deferred tasks must start even while nobody polls the set, so a task that ends starts the next
//! one itself. But starting a task may end it on the spot, as when its pool has shut down, and that
//! would start the next one recursively until the stack overflows. So only one thread at a time
//! starts deferred tasks, in a loop, and the others leave the work to it. This also keeps the tasks
//! in order.

use std::collections::HashMap;
use std::mem;
use std::sync::{Arc, Weak};
use std::task::{Wake, Waker};

use crate::os;
use crate::pool::tasks::Unstarted;
use crate::scheduler::Scheduler;
use crate::sync::{Mutex, MutexGuard};
use crate::task::{AbortHandle, Gate};

pub(super) struct Board {
    state: Mutex<BoardState>,
    /// [`os::generation`] when it was made.
    generation: usize,
}

#[derive(Default)]
struct BoardState {
    /// The slab indices of the tasks that have ended since the last fetch, the earliest first.
    finished: Vec<usize>,
    waker: Option<Waker>,
    /// How many of the set's tasks have ever ended.
    ended: u64,
    limit: Option<Box<Limit>>,
}

#[derive(Default)]
struct Limit {
    most: usize,
    /// How many tasks have been given to their pools.
    started: u64,
    /// The deferred tasks, by a ticket that gives their order. It is a map so that an aborted task
    /// can leave from the middle.
    deferred: HashMap<u64, Deferred>,
    next_to_start: u64,
    next_ticket: u64,
    /// Whether a thread is in the loop that starts tasks.
    starting: bool,
}

struct Deferred {
    pool: Arc<Scheduler>,
    task: Unstarted,
}

impl Deferred {
    fn start(self) {
        self.task.start_counted(&self.pool);
    }
}

impl Limit {
    fn take(&mut self, ticket: u64) -> Option<Deferred> {
        let deferred = self.deferred.remove(&ticket)?;
        self.started += 1;
        if self.deferred.capacity() > 8 * self.deferred.len().max(8) {
            self.deferred.shrink_to(2 * self.deferred.len());
        }
        Some(deferred)
    }

    fn take_next(&mut self) -> Option<Deferred> {
        while self.next_to_start < self.next_ticket {
            self.next_to_start += 1;
            if let Some(deferred) = self.take(self.next_to_start - 1) {
                return Some(deferred);
            }
        }
        None
    }
}

impl Default for Board {
    fn default() -> Self {
        Self {
            state: Mutex::default(),
            generation: os::generation(),
        }
    }
}

impl Board {
    /// Whether the board was inherited through a `fork`. Its tasks will then never run, and its
    /// lock may be locked for good.
    pub(super) fn is_inherited(&self) -> bool {
        self.generation != os::generation()
    }

    /// Fills `indices`, which must be empty, with those of the tasks that have finished. If there
    /// are none, registers `waker` to be woken by the next.
    pub(super) fn fetch(&self, indices: &mut Vec<usize>, waker: Option<&Waker>) {
        let mut waker = waker.cloned();
        let mut state = self.state.lock();
        mem::swap(&mut state.finished, indices);
        if indices.is_empty() && waker.is_some() {
            mem::swap(&mut state.waker, &mut waker);
        }
    }

    pub(super) fn shrink(&self) {
        self.state.lock().finished.shrink_to_fit();
    }

    /// Sets the limit to `most`. `spawned` is how many tasks the set has spawned so far. If it had
    /// no limit before, all of those have been started.
    pub(super) fn set_limit(&self, most: usize, spawned: u64) {
        let mut state = self.state.lock();
        let unlimited = || {
            Box::new(Limit {
                started: spawned,
                ..Limit::default()
            })
        };
        state.limit.get_or_insert_with(unlimited).most = most;
        self.start_what_fits(state);
    }

    /// Counts a task as spawned, and starts it as soon as the limit allows.
    pub(super) fn defer(
        self: &Arc<Self>,
        pool: &Arc<Scheduler>,
        task: Unstarted,
        abort: AbortHandle,
    ) -> AbortHandle {
        pool.count_spawn();
        let deferred = Deferred {
            pool: Arc::clone(pool),
            task,
        };
        let mut state = self.state.lock();
        let limit = state.limit.as_mut().expect("the set has a limit");
        let ticket = limit.next_ticket;
        limit.next_ticket += 1;
        limit.deferred.insert(ticket, deferred);
        self.start_what_fits(state);
        abort.held_at(Arc::downgrade(self) as Weak<dyn Gate>, ticket)
    }

    /// Starts every deferred task, whatever the limit. The caller has aborted them all, so their
    /// pools will only drop them.
    pub(super) fn let_all_through(&self) {
        let next = || self.state.lock().limit.as_mut()?.take_next();
        std::iter::from_fn(next).for_each(Deferred::start);
    }

    fn start_what_fits<'a>(&'a self, mut state: MutexGuard<'a, BoardState>) {
        if state
            .limit
            .as_mut()
            .is_none_or(|it| mem::replace(&mut it.starting, true))
        {
            return;
        }
        while let BoardState {
            ended,
            limit: Some(limit),
            ..
        } = &mut *state
        {
            let fits = limit.started - *ended < limit.most as u64;
            let Some(deferred) = fits.then(|| limit.take_next()).flatten() else {
                limit.starting = false;
                return;
            };
            drop(state);
            deferred.start();
            state = self.state.lock();
        }
    }
}

impl Gate for Board {
    fn let_through(&self, ticket: u64) {
        let take = || self.state.lock().limit.as_mut()?.take(ticket);
        let deferred = (!self.is_inherited()).then(take).flatten();
        deferred.into_iter().for_each(Deferred::start);
    }
}

/// The waker that the set registers with one task. It is woken once, when that task has ended.
pub(super) struct EndWaker {
    board: Arc<Board>,
    index: usize,
}

impl EndWaker {
    pub(super) fn waker(board: &Arc<Board>, index: usize) -> Waker {
        let board = Arc::clone(board);
        Waker::from(Arc::new(Self { board, index }))
    }
}

impl Wake for EndWaker {
    fn wake(self: Arc<Self>) {
        let mut state = self.board.state.lock();
        state.finished.push(self.index);
        state.ended += 1;
        let waker = state.waker.take();
        self.board.start_what_fits(state);
        waker.into_iter().for_each(Waker::wake);
    }
}
