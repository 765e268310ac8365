//! Work that only workers may run, and that is in no thread's deque.
//!
//! Most subtasks may run on any thread that takes part: a worker, a guest, or a spare thread that
//! replaces a blocked worker. `Handle::run` and rayon need more. The first promises that no more
//! than `workers` threads compute. The second gives each thread a fixed index, by which crates reach
//! state that has no lock. So their work is *confined* to the workers. A spare thread cannot borrow
//! the index of the worker that it replaces, since that worker may be in the middle of using it.
//!
//! Confined subtasks that a worker makes go on its deque as usual, and
//! [`RemoteDeque`](super::RemoteDeque) keeps other thieves away. All other confined work waits here,
//! oldest first.
//!
//! # Why no wake is lost
//! The sleep protocol does not tell workers from the spare threads that replace them. A producer
//! wakes nobody if any of those is searching, and that one may be unable to take confined work. So a
//! spare thread passes the wake on. If it finds other work, the rule about the last searcher does
//! that, since a wake goes to a worker first. If it finds none, its last look before it sleeps sees
//! the confined work, and wakes a worker: see [`Scheduler::has_subtasks_for`].

use std::collections::VecDeque;
use std::sync::Arc;

use super::state::Scheduler;
use super::subtask::{Call, Subtask};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicU8, Mutex};

/// An empty queue of spawns gives its memory back if it has room for more than this many.
const KEPT_CAPACITY: usize = 1024;

/// Why a subtask is in the queue. This decides who may take it.
#[derive(Clone, Copy)]
pub(crate) enum Errand {
    /// It is a closure that a thread other than a worker has handed over, and now waits for.
    Handoff {
        /// The index of that thread's deque, if it has one. It names the calls that the closure is
        /// nested in, which do not change while the thread waits.
        caller: Option<usize>,
        /// Whether that thread is a worker of another pool.
        is_from_other_pool: bool,
    },
    /// It is the [ticket](super::tickets) of a confined scope.
    Ticket,
    /// It is one worker's part of a broadcast.
    Broadcast {
        worker: usize,
        /// Whether some worker may be waiting for the broadcast. The part must then run even on a
        /// thread that waits for another call, or two broadcasts could wait for each other.
        is_urgent: bool,
    },
    /// It is a closure that nobody waits for.
    Spawn,
}

/// What a thread is prepared to run.
#[derive(Clone, Copy)]
pub(crate) enum Wants {
    /// It is idle, or it yields.
    Anything,
    /// It waits for this call.
    NestedIn(Call),
    /// It waits for another pool, whose work may call back into this one.
    CallsBack,
}

impl Wants {
    /// What a thread wants that waits for `call`, or else is idle.
    #[inline]
    pub(crate) fn of(call: Option<Call>) -> Self {
        call.map_or(Self::Anything, Self::NestedIn)
    }
}

struct ConfinedEntry {
    subtask: Subtask,
    errand: Errand,
    /// Its place in the order of all pushes.
    number: u64,
}

/// The bits of [`ConfinedQueue::summary`].
const SPAWNS: u8 = 1;
const BROADCASTS: u8 = 2;
const OTHERS: u8 = 4;

#[derive(Default)]
pub(crate) struct ConfinedQueue {
    entries: Mutex<ConfinedEntries>,
    /// Which sorts of entry there are, to spare a search the lock. It publishes nothing, so all
    /// accesses are relaxed. A thread that is about to sleep fences before it looks, and so does the
    /// thread that has pushed.
    summary: AtomicU8,
}

#[derive(Default)]
struct ConfinedEntries {
    pushes: u64,
    /// There may be millions of spawns. They are kept apart, so that no search passes over them.
    spawns: VecDeque<ConfinedEntry>,
    rest: VecDeque<ConfinedEntry>,
    /// How many of the rest are parts of broadcasts.
    broadcasts: usize,
    /// Workers that wait for another pool, each as that pool and the deque on which it sleeps there.
    /// The sleep protocol cannot reach them, so each push unparks them all.
    listeners: Vec<(Arc<Scheduler>, usize)>,
}

impl ConfinedEntries {
    fn push(&mut self, subtask: Subtask, errand: Errand) {
        self.pushes += 1;
        self.broadcasts += usize::from(matches!(errand, Errand::Broadcast { .. }));
        let queue = match errand {
            Errand::Spawn => &mut self.spawns,
            _ => &mut self.rest,
        };
        queue.push_back(ConfinedEntry {
            subtask,
            errand,
            number: self.pushes,
        });
    }

    fn remove(&mut self, place: Place) -> Option<Subtask> {
        let entry = match place {
            Place::FirstSpawn => self.spawns.pop_front()?,
            Place::Rest(index) => self.rest.remove(index)?,
        };
        self.broadcasts -= usize::from(matches!(entry.errand, Errand::Broadcast { .. }));
        if self.spawns.is_empty() && self.spawns.capacity() > KEPT_CAPACITY {
            self.spawns = VecDeque::new();
        }
        Some(entry.subtask)
    }

    fn summary(&self) -> u8 {
        let bit = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
        bit(!self.spawns.is_empty(), SPAWNS)
            | bit(self.broadcasts > 0, BROADCASTS)
            | bit(self.rest.len() > self.broadcasts, OTHERS)
    }
}

#[derive(Clone, Copy)]
enum Place {
    FirstSpawn,
    Rest(usize),
}

impl ConfinedQueue {
    /// Whether there is an entry that any idle worker could take.
    #[inline]
    pub(super) fn has_unaddressed(&self) -> bool {
        self.summary.load(Relaxed) & (SPAWNS | OTHERS) != 0
    }

    /// Whether it is worth taking the lock.
    #[inline]
    fn may_have(&self, wants: Wants) -> bool {
        let sorts = match wants {
            Wants::Anything => SPAWNS | BROADCASTS | OTHERS,
            Wants::NestedIn(_) | Wants::CallsBack => BROADCASTS | OTHERS,
        };
        self.summary.load(Relaxed) & sorts != 0
    }

    /// Changes the locked entries, and keeps the summary true.
    fn update<R>(
        &self,
        entries: &mut ConfinedEntries,
        change: impl FnOnce(&mut ConfinedEntries) -> R,
    ) -> R {
        let before = entries.summary();
        let result = change(entries);
        if entries.summary() != before {
            self.summary.store(entries.summary(), Relaxed);
        }
        result
    }

    /// Makes each push unpark the deque at `index` in `other`, while `f` runs.
    pub(crate) fn listen<R>(
        &self,
        other: &Arc<Scheduler>,
        index: usize,
        f: impl FnOnce() -> R,
    ) -> R {
        let listener = (Arc::clone(other), index);
        self.entries.lock().listeners.push(listener);
        let result = f();
        let is_ours = |it: &(Arc<Scheduler>, usize)| Arc::ptr_eq(&it.0, other) && it.1 == index;
        self.entries.lock().listeners.retain(|it| !is_ours(it));
        result
    }
}

impl Scheduler {
    /// Queues confined work, and makes sure that a worker will look. `make` is called once, with a
    /// function that pushes. The errands that it pushes are all of one sort.
    ///
    /// Returns false, without calling it, if the pool is closing. A worker empties the queue under
    /// the same lock after it has seen that, so no entry is left behind.
    pub(crate) fn try_post_confined(
        &self,
        make: impl FnOnce(&mut dyn FnMut(Subtask, Errand)),
    ) -> bool {
        self.post_confined(|| !self.is_closing(), make)
    }

    /// Queues the ticket of a confined scope. If no worker is left, the scope's waiter takes it.
    pub(crate) fn post_confined_ticket(&self, ticket: Subtask) {
        self.post_confined(|| true, |push| push(ticket, Errand::Ticket));
    }

    fn post_confined(
        &self,
        is_open: impl FnOnce() -> bool,
        make: impl FnOnce(&mut dyn FnMut(Subtask, Errand)),
    ) -> bool {
        let (mut entries, mut posted) = (self.confined.entries.lock(), None);
        if !is_open() {
            return false;
        }
        self.confined.update(&mut entries, |entries| {
            make(&mut |subtask, errand| {
                posted = Some(errand);
                entries.push(subtask, errand);
            });
        });
        for (other, index) in &entries.listeners {
            other.deques.place(*index).parker.unpark();
        }
        drop(entries);
        posted.into_iter().for_each(|errand| self.announce(errand));
        true
    }

    fn announce(&self, errand: Errand) {
        // The fence in `post` also pairs with the one in `LocalDeque::sleep`: a waiter sees the
        // entry, or we see that it sleeps.
        let counters = self.sleep.post();
        if let Errand::Broadcast { is_urgent, .. } = errand {
            self.wake_workers(self.workers);
            if is_urgent {
                self.deques.iter().for_each(|deque| deque.parker.unpark());
            }
        } else if self.needs_wake(counters) {
            self.wake_workers(1);
        }
        if let Errand::Handoff {
            caller: Some(caller),
            ..
        } = errand
        {
            let caller = self.deques.place(caller);
            self.deques
                .iter()
                .for_each(|it| it.wake_for_handoff(caller));
        }
    }

    /// Takes the oldest entry that a thread may run. `worker` is its index, if it is a worker.
    #[inline]
    pub(crate) fn take_confined(&self, worker: Option<usize>, wants: Wants) -> Option<Subtask> {
        match self.confined.may_have(wants) {
            true => self.take_confined_locking(worker, wants),
            false => None,
        }
    }

    /// As `take_confined`, for a caller that has passed no fence and must miss nothing.
    #[inline(never)]
    pub(crate) fn take_confined_locking(
        &self,
        worker: Option<usize>,
        wants: Wants,
    ) -> Option<Subtask> {
        let mut entries = self.confined.entries.lock();
        let place = self.find(&entries, worker, wants)?;
        self.confined.update(&mut entries, |it| it.remove(place))
    }

    /// Whether `take_confined` would have found an entry.
    pub(crate) fn has_confined(&self, worker: Option<usize>, wants: Wants) -> bool {
        self.confined.may_have(wants)
            && (self.find(&self.confined.entries.lock(), worker, wants)).is_some()
    }

    fn find(
        &self,
        entries: &ConfinedEntries,
        worker: Option<usize>,
        wants: Wants,
    ) -> Option<Place> {
        let suits = |entry: &ConfinedEntry| self.suits(entry, worker, wants);
        let spawn = entries.spawns.front().filter(|spawn| suits(spawn));
        let is_older =
            |entry: &&ConfinedEntry| spawn.is_none_or(|spawn| entry.number < spawn.number);
        let other = entries.rest.iter().take_while(is_older).position(suits);
        other.map(Place::Rest).or(spawn.map(|_| Place::FirstSpawn))
    }

    /// A waiter that is no worker takes entries of its own call too. It cannot run them, but it hands
    /// them over afresh, under its own tags. Otherwise a worker that waits for this waiter would not
    /// recognise them, and the two would deadlock if no other worker is free.
    fn suits(&self, entry: &ConfinedEntry, worker: Option<usize>, wants: Wants) -> bool {
        match (entry.errand, wants) {
            (
                Errand::Broadcast {
                    worker: to,
                    is_urgent,
                },
                _,
            ) => worker == Some(to) && (is_urgent || matches!(wants, Wants::Anything)),
            (_, Wants::Anything) => worker.is_some(),
            (Errand::Handoff { caller, .. }, Wants::NestedIn(call)) => {
                caller.is_some_and(|caller| self.deques.place(caller).is_in(call))
            }
            (
                Errand::Handoff {
                    is_from_other_pool, ..
                },
                Wants::CallsBack,
            ) => is_from_other_pool,
            (Errand::Ticket, Wants::NestedIn(call)) => entry.subtask.call() == call,
            (Errand::Ticket, Wants::CallsBack) | (Errand::Spawn, _) => false,
        }
    }
}
