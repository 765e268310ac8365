//! Keeps a task from flooding a queue in which it does not wait itself.
//!
//! Take a future that spawns ten jobs, yields, and starts over. In one oldest-first queue it waits
//! behind its own jobs, so there are never more than ten. But a worker has several queues, and the
//! future would get its turns however far the jobs fell behind. The same goes for a job that spawns
//! futures, and for a task that comes from the injector and fills the run queue.
//!
//! So a worker counts the *pile* of tasks of each kind that were queued by turns from another queue.
//! While a pile is too high, the other queues wait for it, as they would have in one queue. The other
//! kind waits only for a pile that it has made itself. A single burst is no flood, and must not make
//! futures wait for all of its jobs, so the limit allows for the largest burst.
//!
//! A piled task may go on to spawn or yield, and the pile does not see that work. It shows as a longer
//! queue. So each turn that adds to a pile also pays for a share of that growth, and no more than about
//! [`MAX_PILE`] such turns fit in one pass through it. In one queue each producer would get one.
//!
//! Futures and jobs may also flood each other, and they cannot both wait. The worker then runs a *lap*:
//! each kind gets as many turns as it has tasks queued, much as one queue would give it. Futures from
//! outside count too, since those that jobs make ready share the injector with them. After that both
//! piles start afresh.

use std::cell::Cell;

use crate::scheduler::tuning::{MAX_DESCENT_TURNS, MAX_PILE};
use crate::task::{Kind, Priority};

/// How much a task adds to a pile, where a turn takes one away. Other tasks of the same kind get
/// turns too, so at one for one the pile could be paid off while its own tasks went on growing.
const WEIGHT: usize = 2;

/// Names one of the queues that a worker takes tasks from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum QueueName {
    Local(Kind),
    Injector(Priority, Kind),
}

/// Work that was stolen has waited in no queue of this worker's, like a job from outside.
impl Default for QueueName {
    fn default() -> Self {
        Self::Injector(Priority::Normal, Kind::Job)
    }
}

impl QueueName {
    #[inline]
    pub(super) fn priority_and_kind(self) -> (Priority, Kind) {
        match self {
            Self::Local(kind) => (Priority::Normal, kind),
            Self::Injector(priority, kind) => (priority, kind),
        }
    }
}

#[derive(Default)]
struct Pile {
    height: Cell<usize>,
    /// The last turn that added to it, and how much.
    last_burst: Cell<(u64, usize)>,
    largest_burst: Cell<usize>,
    /// The fewest tasks that a turn has found queued, since the queues were last empty.
    fewest_queued: Cell<Option<usize>>,
}

impl Pile {
    /// How many of the tasks that are queued neither were there before, nor came in one burst.
    #[inline]
    fn growth(&self, queued: usize) -> usize {
        let fewest = self.fewest_queued.get().map_or(queued, |it| it.min(queued));
        self.fewest_queued.set(Some(fewest));
        (queued - fewest).saturating_sub(self.largest_burst.get() / WEIGHT)
    }

    #[inline]
    fn excess(&self) -> usize {
        let limit = WEIGHT * MAX_PILE + 2 * self.largest_burst.get();
        self.height.get().saturating_sub(limit)
    }
}

#[derive(Default)]
pub(super) struct Backpressure {
    /// By the kind that is piled, and then by the kind of the turns that piled it.
    piles: [[Pile; Kind::ALL.len()]; Kind::ALL.len()],
    /// During a lap, how many more turns each kind has.
    lap: Cell<Option<[usize; Kind::ALL.len()]>>,
    /// For how many turns in a row a kind has been made to wait.
    waited: Cell<u64>,
}

impl Backpressure {
    /// Adds a task of `kind` to a pile. The turn has this number, and is of the kind `by`. `queued`
    /// counts the tasks of `kind` that wait already. Returns whether the pile is now too high.
    #[inline]
    pub(super) fn add(
        &self,
        kind: Kind,
        by: Kind,
        turn: u64,
        queued: impl FnOnce() -> usize,
    ) -> bool {
        let pile = &self.piles[kind as usize][by as usize];
        let (last_turn, burst) = pile.last_burst.get();
        let (burst, share) = match turn == last_turn {
            true => (burst + WEIGHT, 0),
            false => (WEIGHT, pile.growth(queued()) / MAX_PILE),
        };
        pile.last_burst.set((turn, burst));
        pile.largest_burst.set(burst.max(pile.largest_burst.get()));
        pile.height
            .set(pile.height.get().saturating_add(WEIGHT + share));
        pile.excess() > 0
    }

    /// Begins a lap if each kind has piled the other too high. `queued` estimates the tasks of a kind.
    ///
    /// Other workers may have taken tasks that a lap has counted. A producer that is left would get
    /// all of their turns. So this is called at each push that leaves a pile too high, and lowers the
    /// counts to what is queued now.
    pub(super) fn review_lap(&self, queued: impl Fn(Kind) -> usize) {
        let are_both_high = || self.between_kinds().iter().all(|it| it.excess() > 0);
        let lap = (self.lap.get()).or_else(|| are_both_high().then_some([usize::MAX; 2]));
        let cut = |left: [usize; 2]| Kind::ALL.map(|kind| left[kind as usize].min(queued(kind)));
        self.lap.set(lap.map(cut));
    }

    /// The futures that jobs have piled, and the jobs that futures have.
    #[inline]
    fn between_kinds(&self) -> [&Pile; Kind::ALL.len()] {
        let [futures, jobs] = &self.piles;
        [&futures[Kind::Job as usize], &jobs[Kind::Future as usize]]
    }

    #[inline(always)]
    fn take_from_lap(&self, kind: Kind, turns: usize) {
        if let Some(mut left) = self.lap.get() {
            left[kind as usize] = left[kind as usize].saturating_sub(turns);
            if left == [0, 0] {
                self.lap.set(None);
                self.between_kinds().iter().for_each(|it| it.height.set(0));
            } else {
                self.lap.set(Some(left));
            }
        }
    }

    #[inline(always)]
    pub(super) fn note_turn(&self, kind: Kind) {
        self.take_from_lap(kind, 1);
        for Pile { height, .. } in &self.piles[kind as usize] {
            height.set(height.get().saturating_sub(1));
        }
    }

    /// The queues of `kind` are empty, so whatever was piled there has been run or stolen.
    #[inline(always)]
    pub(super) fn note_empty(&self, kind: Kind) {
        self.take_from_lap(kind, usize::MAX);
        for pile in &self.piles[kind as usize] {
            pile.height.set(0);
            pile.largest_burst.set(0);
            pile.fewest_queued.set(None);
        }
    }

    pub(super) fn is_too_high(&self, kind: Kind) -> bool {
        self.piles[kind as usize]
            .iter()
            .any(|pile| pile.excess() > 0)
    }

    /// The kind that must go next, if the other has to wait for it.
    pub(super) fn kind_to_run(&self) -> Option<Kind> {
        let owed = || self.between_kinds().map(Pile::excess);
        let [futures, jobs] = self.lap.get().unwrap_or_else(owed).map(|turns| turns > 0);
        if futures == jobs {
            self.waited.set(0);
            return None;
        }
        // A pile depends on what is spawned later, and no task's wait may. So the kind that waits
        // still gets a turn now and then, at gaps that double so that the pile comes down in the end.
        let waited = self.waited.get() + 1;
        self.waited.set(waited);
        let is_let_through = waited >= MAX_DESCENT_TURNS as u64 && waited.is_power_of_two();
        Some(match jobs != is_let_through {
            true => Kind::Job,
            false => Kind::Future,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spawn_jobs(pressure: &Backpressure, turn: u64, count: usize) {
        (0..count).for_each(|_| _ = pressure.add(Kind::Job, Kind::Future, turn, || 0));
    }

    #[test]
    fn two_bursts_of_any_size_hold_nothing_back_and_a_third_does() {
        let pressure = Backpressure::default();
        (1..=2).for_each(|turn| spawn_jobs(&pressure, turn, 100_000));
        assert_eq!(pressure.kind_to_run(), None);
        spawn_jobs(&pressure, 3, 100_000);
        assert_eq!(pressure.kind_to_run(), Some(Kind::Job));
        pressure.note_empty(Kind::Job);
        assert_eq!(pressure.kind_to_run(), None);
    }

    #[test]
    fn futures_do_not_wait_for_jobs_that_other_jobs_have_piled() {
        let pressure = Backpressure::default();
        (0..10_000).for_each(|turn| _ = pressure.add(Kind::Job, Kind::Job, turn, || 0));
        assert!(pressure.is_too_high(Kind::Job));
        assert_eq!(pressure.kind_to_run(), None);
    }

    #[test]
    fn kinds_that_flood_each_other_get_one_turn_for_each_queued_task() {
        let pressure = Backpressure::default();
        for turn in 0..10_000 {
            pressure.add(Kind::Job, Kind::Future, turn, || 0);
            pressure.add(Kind::Future, Kind::Job, turn, || 0);
        }
        pressure.review_lap(|_| 1000);
        // Other workers have taken most of those.
        pressure.review_lap(|kind| if kind == Kind::Job { 2 } else { 1 });
        let next = [Kind::Job, Kind::Job, Kind::Future].map(|kind| {
            pressure.note_turn(kind);
            pressure.kind_to_run()
        });
        assert_eq!(next, [None, Some(Kind::Future), None]);
        assert!(!Kind::ALL.into_iter().any(|kind| pressure.is_too_high(kind)));
    }

    #[test]
    fn a_turn_pays_for_a_queue_that_grows_and_not_for_one_that_was_long_already() {
        let pressure = Backpressure::default();
        let is_held = |turn, queued| pressure.add(Kind::Job, Kind::Future, turn, || queued);
        assert!(!(1..100).any(|turn| is_held(turn, 1_000_000)));
        assert!(is_held(100, 2_000_000));
    }

    #[test]
    fn the_kind_that_waits_gets_a_turn_however_high_the_pile_is() {
        let pressure = Backpressure::default();
        (0..100).for_each(|turn| spawn_jobs(&pressure, turn, 10_000));
        let turns = std::iter::repeat_with(|| pressure.kind_to_run());
        let waited = turns.take_while(|&kind| kind == Some(Kind::Job)).count();
        assert_eq!(waited, MAX_DESCENT_TURNS - 1);
    }
}
