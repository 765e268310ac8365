//! Shares one worker's time between the futures and the jobs of one priority.
//!
//! Polls are short and jobs are long, so futures go first. But futures may never run out, and then
//! jobs need a share. Counting turns would not do: the kind with long turns would hold the other to a
//! crawl. So while both kinds have work, the worker times them, and gives each about half. A worker
//! that has only one kind reads no clock.

use std::cell::Cell;
use std::time::Instant;

use super::backpressure::Backpressure;
use crate::scheduler::tuning::{MAX_CATCH_UP, MAX_TIME_OWED, POLLS_PER_JOB};
use crate::sync::now;
use crate::task::Kind;

/// A stretch in which both kinds have had work.
#[derive(Clone, Copy)]
struct Contest {
    /// When the last job or run of polls began, which of the two it was, and how many of them have
    /// gone in a row.
    since: Instant,
    in_jobs: bool,
    in_a_row: u8,
    /// How many nanoseconds jobs have had beyond futures.
    jobs_lead: i32,
}

impl Contest {
    /// Books the time since the last call, and decides which kind goes next.
    fn next(self, now: Instant) -> Self {
        let most = MAX_TIME_OWED.subsec_nanos() as i32;
        let spent = (now - self.since).min(MAX_TIME_OWED).subsec_nanos() as i32;
        let gain = if self.in_jobs { spent } else { -spent };
        let jobs_lead = (self.jobs_lead + gain).clamp(-most, most);
        let goes_on = gain.signum() * jobs_lead < 0 && self.in_a_row < MAX_CATCH_UP;
        Self {
            since: now,
            in_jobs: self.in_jobs == goes_on,
            in_a_row: if goes_on { self.in_a_row + 1 } else { 1 },
            jobs_lead,
        }
    }
}

#[derive(Default)]
pub(super) struct Balance {
    /// Polls since a queued job was last considered.
    polls: Cell<u8>,
    contest: Cell<Option<Contest>>,
    backpressure: Backpressure,
}

impl Balance {
    /// Takes the future or the job whose turn it is. Each closure tries to take one of its kind.
    #[inline(always)]
    pub(super) fn pick<T>(
        &self,
        future: impl FnOnce() -> Option<T>,
        job: impl Fn() -> Option<T>,
    ) -> Option<T> {
        if let Some(job) = self.job_if_due(&job) {
            return Some(job);
        }
        if let Some(future) = self.take_future(future) {
            return Some(future);
        }
        self.end_contest();
        self.take_job(job)
    }

    /// Takes a job, if one is due ahead of the futures.
    #[inline(always)]
    pub(super) fn job_if_due<T>(&self, job: impl FnOnce() -> Option<T>) -> Option<T> {
        if self.polls.get() < POLLS_PER_JOB || !self.is_jobs_turn() {
            return None;
        }
        self.take_job(job).inspect(|_| self.begin_contest())
    }

    #[inline(always)]
    pub(super) fn count_poll(&self) {
        self.polls.set(self.polls.get().saturating_add(1));
    }

    /// Adds a task of `kind` to a [pile](super::backpressure). The turn that queued it has this number,
    /// and came from a queue of the kind `by`. Returns whether that is the other kind, and the pile is
    /// now too high.
    #[inline]
    pub(super) fn add_to_pile(
        &self,
        kind: Kind,
        by: Kind,
        turn: u64,
        queued: impl FnOnce() -> usize,
    ) -> bool {
        let must_wait = self.backpressure.add(kind, by, turn, queued) && by != kind;
        if must_wait {
            self.polls.set(POLLS_PER_JOB);
        }
        must_wait
    }

    #[cold]
    pub(super) fn review_lap(&self, queued: impl Fn(Kind) -> usize) {
        self.backpressure.review_lap(queued);
    }

    pub(super) fn is_pile_too_high(&self, kind: Kind) -> bool {
        self.backpressure.is_too_high(kind)
    }

    /// A tick has passed. If that was in a run of polls, they are slow, so a job need not wait for
    /// all of them. If it was in a job, it stays the futures' turn.
    pub(super) fn on_tick(&self) {
        if self.polls.get() > 0 {
            self.polls.set(POLLS_PER_JOB);
        }
    }

    /// Takes a future from the queues, whichever kind's turn it is.
    #[inline(always)]
    pub(super) fn take_future<T>(&self, future: impl FnOnce() -> Option<T>) -> Option<T> {
        let future = future();
        match future {
            Some(_) => {
                self.count_poll();
                self.backpressure.note_turn(Kind::Future);
            }
            None => self.backpressure.note_empty(Kind::Future),
        }
        future
    }

    #[inline(always)]
    fn take_job<T>(&self, job: impl FnOnce() -> Option<T>) -> Option<T> {
        let job = job();
        match job {
            Some(_) => self.backpressure.note_turn(Kind::Job),
            None => {
                self.end_contest();
                self.backpressure.note_empty(Kind::Job);
            }
        }
        job
    }

    /// One kind has run out, so neither owes the other any time.
    #[inline(always)]
    fn end_contest(&self) {
        self.polls.set(0);
        self.contest.set(None);
    }

    #[inline(never)]
    fn is_jobs_turn(&self) -> bool {
        let by_time = || {
            let contest = self.contest.get().map(|contest| contest.next(now()));
            self.contest.set(contest);
            contest.is_none_or(|contest| contest.in_jobs)
        };
        let forced = self.backpressure.kind_to_run();
        let is_jobs_turn = forced.map_or_else(by_time, |kind| kind == Kind::Job);
        if !is_jobs_turn {
            self.polls.set(0);
        }
        is_jobs_turn
    }

    #[cold]
    fn begin_contest(&self) {
        self.contest.set(self.contest.get().or_else(|| {
            Some(Contest {
                since: now(),
                in_jobs: true,
                in_a_row: 1,
                jobs_lead: 0,
            })
        }));
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// How many of a thousand turns go to jobs, given the microseconds of a job and a run of polls.
    fn jobs_in_a_thousand(job: u64, polls: u64) -> usize {
        let mut contest = Contest {
            since: Instant::now(),
            in_jobs: true,
            in_a_row: 1,
            jobs_lead: 0,
        };
        let turn = |_: &usize| {
            let length = if contest.in_jobs { job } else { polls };
            contest = contest.next(contest.since + Duration::from_micros(length));
            contest.in_jobs
        };
        (0..1000).filter(turn).count()
    }

    #[test]
    fn each_kind_gets_half_of_the_time() {
        assert_eq!(jobs_in_a_thousand(10, 10), 500);
        assert_eq!(jobs_in_a_thousand(90, 10), 100);
        assert_eq!(jobs_in_a_thousand(10, 90), 899);
    }

    #[test]
    fn neither_kind_waits_many_turns() {
        assert_eq!(jobs_in_a_thousand(5000, 1), 30);
        assert_eq!(jobs_in_a_thousand(1, 5000), 969);
        assert_eq!(jobs_in_a_thousand(0, 0), 500);
    }
}
