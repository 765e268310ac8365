//! Shares one thread's time between the futures and the jobs of a level.
//!
//! Futures go first. Only if they do not run out is anything timed: then each kind gets about half
//! of the time, since a count of turns would let the kind with long turns hold the other to a crawl.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::sync::now;

/// How many polls go by before a waiting job is considered. Polls are short and jobs long, so this
/// costs jobs little, and a burst of futures waits for one job instead of one each.
const POLLS_PER_JOB: u8 = 32;

/// The most jobs, or runs of polls, in a row by which one kind catches up with the other.
const MAX_CATCH_UP: u8 = 32;

/// The most time that one kind can owe the other.
const MAX_DEBT: Duration = Duration::from_millis(1);

/// A stretch in which both kinds have had work.
#[derive(Clone, Copy)]
struct Contest {
    /// When the last job or run of polls began, which of the two it was, and how many of them have
    /// gone in a row.
    since: Instant,
    in_jobs: bool,
    streak: u8,
    /// How many nanoseconds jobs have had beyond futures.
    jobs_lead: i32,
}

impl Contest {
    /// The contest after its next turn has been given to one kind.
    fn next(self, now: Instant) -> Self {
        let most = MAX_DEBT.subsec_nanos() as i32;
        let spent = (now - self.since).min(MAX_DEBT).subsec_nanos() as i32;
        let gain = if self.in_jobs { spent } else { -spent };
        let jobs_lead = (self.jobs_lead + gain).clamp(-most, most);
        let goes_on = gain.signum() * jobs_lead < 0 && self.streak < MAX_CATCH_UP;
        Self {
            since: now,
            in_jobs: self.in_jobs == goes_on,
            streak: if goes_on { self.streak + 1 } else { 1 },
            jobs_lead,
        }
    }
}

#[derive(Default)]
pub(super) struct Balance {
    /// Turns since a queued job was last considered.
    polls: Cell<u8>,
    contest: Cell<Option<Contest>>,
}

impl Balance {
    #[inline(always)]
    pub(super) fn count_poll(&self) {
        self.polls.set(self.polls.get().saturating_add(1));
    }

    /// A tick has passed, so the polls have been slow. After a job it stays the futures' turn.
    pub(super) fn on_tick(&self) {
        if self.polls.get() > 0 {
            self.polls.set(POLLS_PER_JOB);
        }
    }

    /// Takes a job, if one is due ahead of the futures.
    #[inline(always)]
    pub(super) fn due<T>(&self, job: impl FnOnce() -> Option<T>) -> Option<T> {
        if self.polls.get() < POLLS_PER_JOB || !self.is_jobs_turn() {
            return None;
        }
        let job = job();
        match job {
            Some(_) => self.begin_contest(),
            None => self.settle(),
        }
        job
    }

    /// One kind has run out, so neither owes the other anything.
    #[inline(always)]
    pub(super) fn settle(&self) {
        self.polls.set(0);
        self.contest.set(None);
    }

    #[inline(never)]
    fn is_jobs_turn(&self) -> bool {
        let contest = self.contest.get().map(|contest| contest.next(now()));
        self.contest.set(contest);
        let is_jobs_turn = contest.is_none_or(|contest| contest.in_jobs);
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
                streak: 1,
                jobs_lead: 0,
            })
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of a thousand turns go to jobs, given the microseconds of a job and a run of polls.
    fn jobs_in_a_thousand(job: u64, polls: u64) -> usize {
        let mut contest = Contest {
            since: Instant::now(),
            in_jobs: true,
            streak: 1,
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
