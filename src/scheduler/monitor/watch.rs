//! One tick of the monitor: it finds the threads that are long-running, and the work behind them.

use std::sync::Arc;
use std::time::Instant;

use super::staffing::{Census, Staffing};
use crate::scheduler::duty::Duty;
use crate::scheduler::settings::Stall;
use crate::scheduler::shared::{Activity, Heartbeat, Remote, Role, Scheduler};
use crate::scheduler::tuning::{RESCUED_PER_TICK, TICK};
use crate::unwind::contain;

/// What the monitor remembers of one heartbeat.
#[derive(Clone, Copy)]
struct Sample {
    turn: u64,
    /// When that turn was first seen.
    since: Instant,
    /// Whether `on_stall` has been told of that turn.
    is_reported: bool,
}

impl Sample {
    fn new(turn: u64, now: Instant) -> Self {
        Self {
            turn,
            since: now,
            is_reported: false,
        }
    }
}

/// What the monitor remembers from one tick to the next.
pub(crate) struct Watch<'a> {
    pool: &'a Arc<Scheduler>,
    pub(super) parked_at: Option<Instant>,
    /// `None` while work is so sparse that dozing does not pay.
    pub(super) doze_until: Option<Instant>,
    /// One for each remote.
    samples: Vec<Sample>,
    /// The count of moves of each deque of subtasks.
    deque_moves: Vec<u64>,
    staffing: Staffing,
}

impl<'a> Watch<'a> {
    pub(crate) fn new(pool: &'a Arc<Scheduler>) -> Self {
        Self {
            pool,
            parked_at: None,
            doze_until: None,
            samples: Vec::new(),
            deque_moves: Vec::new(),
            staffing: Staffing::default(),
        }
    }

    /// Whether anything needs watching at every tick.
    pub(crate) fn is_busy(&self) -> bool {
        let pool = self.pool;
        let is_busy = |(index, remote): (usize, &Remote)| match remote.heartbeat.activity() {
            // A spare thread that waits for I/O is there until the monitor dismisses it.
            Activity::Idle => remote.heartbeat.duty().is_some_and(|it| it != Duty::Work),
            Activity::Blocked => {
                pool.on_stall.is_some() && self.may_stall(index, &remote.heartbeat)
            }
            _ => true,
        };
        // The heartbeats come first, since a worker asks for its replacement before it shows as blocked.
        let is_any_busy = pool.remotes.iter().enumerate().any(is_busy);
        let replacements = pool.demand(Duty::Work).headcount();
        is_any_busy
            || replacements.wanted != replacements.on_duty
            || pool.demand(Duty::PollFutures).headcount().wanted > 0
            || pool.roles.count(Role::Guest) > 0
    }

    /// Whether any thread has taken a turn since the last tick.
    pub(crate) fn has_moved(&self) -> bool {
        self.pool.remotes.iter().enumerate().any(|(index, remote)| {
            remote.heartbeat.turns() != self.samples.get(index).map_or(0, |sample| sample.turn)
        })
    }

    pub(crate) fn look(&mut self, now: Instant) {
        let pool = self.pool;
        pool.tick();
        let mut census = Census::default();
        for (index, remote) in pool.remotes.iter().enumerate() {
            self.look_at_thread(index, remote, now, &mut census);
        }
        census.has_subtasks = self.look_at_deques() || pool.roles.count(Role::Thief) > 0;
        if census.long_running_workers > 0 {
            pool.purge();
        }
        self.staffing.review(pool, &census, now);
        pool.recheck_idle();
    }

    fn look_at_thread(&mut self, index: usize, remote: &Remote, now: Instant, census: &mut Census) {
        let (pool, heartbeat) = (self.pool, &remote.heartbeat);
        let (activity, turn) = (heartbeat.activity(), heartbeat.turns());
        if index == self.samples.len() {
            self.samples.push(Sample::new(turn, now));
        }
        let sample = &mut self.samples[index];
        if turn != sample.turn || activity == Activity::Idle {
            *sample = Sample::new(turn, now);
        }
        let elapsed = now - sample.since;
        let is_long_running = activity.is_running() && elapsed >= TICK;

        // A thread that runs one short task of tokio's after another never leaves the driver, and
        // would look as if it were in one long poll.
        if let Some(driver) = pool.driver()
            && activity.is_running()
            && driver.holder() == Some(index)
        {
            driver.interrupt_any();
        }

        match (heartbeat.duty(), is_long_running) {
            (Some(Duty::Work), true) => {
                census.long_running_workers += 1;
                pool.rescue(remote, RESCUED_PER_TICK);
            }
            (Some(Duty::Work), false) if activity != Activity::Blocked => census.free_workers += 1,
            (Some(Duty::PollFutures), true) => census.long_running_standbys += 1,
            (Some(Duty::PollFutures), false) if activity.is_running() => census.busy_standbys += 1,
            _ => {}
        }

        if let Some(hook) = &pool.on_stall
            && elapsed >= hook.after.max(TICK)
            && !sample.is_reported
            && let Some(spawned_at) = heartbeat.poll_in_turn(turn)
        {
            sample.is_reported = true;
            contain(|| {
                (hook.report)(&Stall {
                    spawned_at,
                    elapsed,
                })
            });
        }
    }

    /// Whether the thread is in a poll that `on_stall` has not been told of.
    fn may_stall(&self, index: usize, heartbeat: &Heartbeat) -> bool {
        let (turn, sample) = (heartbeat.turns(), self.samples.get(index));
        let is_reported = sample.is_some_and(|it| it.turn == turn && it.is_reported);
        !is_reported && heartbeat.poll_in_turn(turn).is_some()
    }

    /// Wakes a thread for subtasks whose owner has not moved since the last tick. `join` does not
    /// fence, so it may have missed a worker that was falling asleep. Returns whether any subtask is
    /// on offer.
    fn look_at_deques(&mut self) -> bool {
        let (pool, mut any) = (self.pool, false);
        for (index, deque) in pool.deques.iter().enumerate() {
            if index == self.deque_moves.len() {
                self.deque_moves.push(0);
            }
            // A thread that keeps its halves would look as if it did not move.
            deque.ask_for_halves();
            let moves = deque.counts.moves.get();
            let is_still = std::mem::replace(&mut self.deque_moves[index], moves) == moves;
            if deque.subtasks.len() > 0 {
                any = true;
                if is_still {
                    pool.wake_waiters(deque);
                    pool.can_steal_from(deque).then(|| pool.notify_of(deque));
                }
            }
        }
        any
    }
}
