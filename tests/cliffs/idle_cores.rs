//! Work that is ready does not wait for a busy thread while a worker is idle.
//!
//! The monitor rescues such work too, but only after a round here is over. A crowded machine can
//! tip any one round either way, so each test asks for a streak of good rounds among very many.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use futures::StreamExt;
use futures::channel::mpsc;
use skua::{Handle, Pool};

use crate::shapes::{Forks, work};
use crate::support::*;

/// So long that luck does not give it.
const STREAK: usize = 16;

/// So many that bad luck does not prevent a streak.
const MOST_ROUNDS: usize = 3000;

/// The length of a stage: long beside a wake, and short beside the monitor's tick.
const STAGE_MICROS: u64 = 200;

#[derive(Default)]
struct Rounds {
    played: usize,
    good: usize,
    streak: usize,
}

impl Rounds {
    fn go_on(&self) -> bool {
        let Self { played, good, .. } = *self;
        assert!(
            played < MOST_ROUNDS,
            "only {good} of {played} rounds ran side by side"
        );
        self.streak < STREAK
    }

    fn record(&mut self, side_by_side: bool) {
        self.played += 1;
        self.good += usize::from(side_by_side);
        self.streak = if side_by_side { self.streak + 1 } else { 0 };
    }
}

fn with_idle_workers(test: fn(&Pool)) {
    [2, 64].into_iter().for_each(|count| with_pool(count, test));
}

async fn spawn_then_work(kind: Kind) {
    let (mut rounds, started) = (Rounds::default(), Count::new());
    while rounds.go_on() {
        let task = kind.spawn(&Handle::current(), move || started.bump());
        work(STAGE_MICROS);
        rounds.record(started.get() > rounds.played);
        task.await.unwrap();
    }
}

#[test]
fn a_job_runs_beside_the_poll_that_spawned_it() {
    with_idle_workers(|pool| pool.spawn(spawn_then_work(Kind::Job)).wait().unwrap());
}

#[test]
fn a_future_runs_beside_the_poll_that_spawned_it() {
    with_idle_workers(|pool| pool.spawn(spawn_then_work(Kind::Future)).wait().unwrap());
}

#[test]
fn a_stage_runs_beside_the_stage_that_feeds_it() {
    with_idle_workers(|pool| {
        let ((feed, mut items), (answer, mut answers)) = (mpsc::unbounded(), mpsc::unbounded());
        let taken = Count::new();
        pool.spawn(async move {
            while items.next().await.is_some() {
                answer.unbounded_send(taken.bump()).unwrap();
            }
        });
        let feeder = pool.spawn(async move {
            let mut rounds = Rounds::default();
            while rounds.go_on() {
                feed.unbounded_send(()).unwrap();
                work(STAGE_MICROS);
                rounds.record(taken.get() > rounds.played);
                answers.next().await;
            }
        });
        feeder.wait().unwrap();
    });
}

/// Parts of one call that wait a few stages for each other.
struct Meeting {
    parties: usize,
    present: AtomicUsize,
    met: AtomicUsize,
}

impl Meeting {
    /// Whether `parties` calls of `attend`, made by `call`, were under way at once.
    fn happens(parties: usize, call: impl FnOnce(&Meeting)) -> bool {
        // Lets the workers fall asleep.
        work(1000);
        let meeting = Meeting {
            parties,
            present: AtomicUsize::new(0),
            met: AtomicUsize::new(0),
        };
        call(&meeting);
        meeting.met.into_inner() > 0
    }

    fn attend(&self) {
        if self.present.fetch_add(1, SeqCst) + 1 == self.parties {
            self.met.fetch_add(1, SeqCst);
        }
        let stages = (0..4).take_while(|_| self.met.load(SeqCst) == 0);
        stages.for_each(|_| work(STAGE_MICROS));
        self.present.fetch_sub(1, SeqCst);
    }
}

/// Has `call` meet on all the workers but `held`, and on a caller from outside.
fn every_free_worker_joins_in(count: usize, held: usize, call: fn(&Meeting)) {
    println!("with {held} of {count} workers held");
    with_pool(count, move |pool| {
        let (_held, mut rounds) = (hold(pool, held), Rounds::default());
        while rounds.go_on() {
            rounds.record(pool.install(|| Meeting::happens(count - held + 1, call)));
        }
    });
}

#[test]
fn scoped_jobs_get_every_free_worker_while_their_outside_caller_sleeps() {
    for (count, held) in [(1, 0), (2, 0), (2, 1), (64, 62)] {
        every_free_worker_joins_in(count, held, |meeting| {
            skua::scope(|scope| {
                (1..meeting.parties).for_each(|_| scope.spawn_job(|| meeting.attend()));
                meeting.attend();
            });
        });
    }
}

#[test]
fn an_outside_join_gets_the_one_worker_that_is_not_blocked() {
    for count in [2, 64] {
        every_free_worker_joins_in(count, count - 1, |meeting| {
            Forks::Joins.run(2, |_| meeting.attend());
        });
    }
}

#[test]
fn an_outside_loop_gets_the_one_worker_that_is_not_blocked() {
    every_free_worker_joins_in(2, 1, |meeting| Forks::Loop.run(2, |_| meeting.attend()));
}
