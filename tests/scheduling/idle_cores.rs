//! Work that is ready does not wait for a busy thread while a worker is idle.
//!
//! The monitor would rescue such work after a tick, which only a clock could tell from the right
//! result. So these tests keep the monitor in the `on_stall` hook. Whom to wake is still a guess
//! that may miss now and then, so each test asks for a streak of good rounds among many.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use futures::StreamExt;
use futures::channel::mpsc;
use skua::Handle;

use support::shapes::{Forks, without_a_monitor, work};
use support::*;

const STREAK: usize = 8;

const MOST_ROUNDS: usize = 100;

/// How many steps of work a stage does at most, while it waits to see the other one start.
const MOST_STEPS: usize = 500;

#[derive(Default)]
struct Rounds {
    played: usize,
    streak: usize,
}

impl Rounds {
    fn go_on(&self) -> bool {
        assert!(self.played < MOST_ROUNDS, "the stages ran in turn");
        self.streak < STREAK
    }

    fn record(&mut self, side_by_side: bool) {
        self.played += 1;
        self.streak = if side_by_side { self.streak + 1 } else { 0 };
    }
}

/// Works for at least one step, and returns whether `condition` came true meanwhile.
fn work_until(condition: impl Fn() -> bool) -> bool {
    (0..MOST_STEPS).any(|_| {
        work(100);
        condition()
    })
}

fn spawn_then_work(kind: Kind) {
    for count in [2, 64] {
        without_a_monitor(count, move |pool| {
            let spawner = pool.spawn(async move {
                let (mut rounds, started) = (Rounds::default(), Count::new());
                while rounds.go_on() {
                    let task = kind.spawn(&Handle::current(), move || started.bump());
                    rounds.record(work_until(|| started.get() > rounds.played));
                    task.await.unwrap();
                }
            });
            spawner.wait().unwrap();
        });
    }
}

#[test]
fn a_job_runs_beside_the_poll_that_spawned_it() {
    spawn_then_work(Kind::Job);
}

#[test]
fn a_future_runs_beside_the_poll_that_spawned_it() {
    spawn_then_work(Kind::Future);
}

#[test]
fn a_stage_runs_beside_the_stage_that_feeds_it() {
    for count in [2, 64] {
        without_a_monitor(count, |pool| {
            let ((feed, mut items), (answer, mut answers)) = (mpsc::unbounded(), mpsc::unbounded());
            let taken = Count::new();
            pool.spawn(async move {
                while items.next().await.is_some() {
                    _ = answer.unbounded_send(taken.bump());
                    work(20);
                }
            });
            let feeder = pool.spawn(async move {
                let mut rounds = Rounds::default();
                while rounds.go_on() {
                    // Lets the other stage run dry, so that the item has to wake it.
                    work(300);
                    feed.unbounded_send(()).unwrap();
                    rounds.record(work_until(|| taken.get() > rounds.played));
                    answers.next().await;
                }
            });
            feeder.wait().unwrap();
        });
    }
}

/// Parts of one call that work until all of them are under way.
struct Meeting {
    parties: usize,
    present: AtomicUsize,
    peak: AtomicUsize,
}

impl Meeting {
    fn attend(&self) {
        let present = self.present.fetch_add(1, SeqCst) + 1;
        self.peak.fetch_max(present, SeqCst);
        work_until(|| self.is_complete());
        self.present.fetch_sub(1, SeqCst);
    }

    fn is_complete(&self) -> bool {
        self.peak.load(SeqCst) == self.parties
    }
}

/// Has `call` meet on all the workers but `held`, and on a caller from outside.
fn every_free_worker_joins_in(count: usize, held: usize, call: fn(&Meeting)) {
    println!("with {held} of {count} workers held");
    without_a_monitor(count, move |pool| {
        let (_held, mut rounds) = (hold(pool, held), Rounds::default());
        while rounds.go_on() {
            // Lets the workers fall asleep.
            work(1000);
            let meeting = Meeting {
                parties: count - held + 1,
                present: AtomicUsize::new(0),
                peak: AtomicUsize::new(0),
            };
            pool.install(|| call(&meeting));
            rounds.record(meeting.is_complete());
        }
    });
}

#[test]
fn scoped_jobs_get_every_free_worker_while_their_outside_caller_sleeps() {
    for (count, held) in [(2, 0), (2, 1), (64, 56), (1, 0)] {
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
