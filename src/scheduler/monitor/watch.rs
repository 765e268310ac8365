//! What the monitor looks for: threads that are held, and the work that waits behind them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::staffing::{Census, Staffing};
use crate::scheduler::deques::forkers::Part;
use crate::scheduler::io::Driver;
use crate::scheduler::settings::Stall;
use crate::scheduler::state::Scheduler;
use crate::scheduler::worker::heartbeat::Status;
use crate::scheduler::worker::remote::Remote;
use crate::sync::Ordering::Relaxed;
use crate::unwind::contain;

/// How often the monitor looks while a worker is busy, and so how long a turn is before it counts
/// as long.
pub(crate) const TICK: Duration = Duration::from_millis(1);

/// A thread that was held stays so while it computes, and takes no more turns than this in a tick.
/// Otherwise each step from one long job to the next would leave the futures without a standby for
/// a tick.
const FEW_TURNS: u64 = 8;

/// How many tasks of each kind one look moves from behind a held worker. A poll that spawns a
/// million must not keep the monitor from its timers, and idle workers steal the rest.
const RESCUED_PER_TICK: usize = 256;

/// How long a turn is before the branches of a tree of spawns are moved too. Each such move widens
/// the tree, and a worker that has only lost its core is back sooner.
const SPARE_TREES_FOR: Duration = Duration::from_millis(50);

/// What the monitor remembers of a seat.
#[derive(Clone)]
struct Sample {
    turn: u64,
    /// When the turn was first seen.
    since: Instant,
    held: bool,
    reported: bool,
}

pub(crate) struct Watch<'a> {
    pool: &'a Arc<Scheduler>,
    pub(super) parked_at: Option<Instant>,
    /// `None` while work is so sparse that dozing does not pay.
    pub(super) doze_until: Option<Instant>,
    remotes: Vec<Sample>,
    /// The moves of each fork deque at the last look.
    fork_moves: Vec<u64>,
    staffing: Staffing,
}

impl<'a> Watch<'a> {
    pub(crate) fn new(pool: &'a Arc<Scheduler>) -> Self {
        Self {
            pool,
            parked_at: None,
            doze_until: None,
            remotes: Vec::new(),
            fork_moves: Vec::new(),
            staffing: Staffing::default(),
        }
    }

    /// Whether anything needs watching at every tick.
    pub(crate) fn is_busy(&self) -> bool {
        let pool = self.pool;
        let is_busy = |(index, seat): (usize, &Remote)| match seat.own.heartbeat.status() {
            Status::Working | Status::Standby | Status::OnCall => true,
            Status::Away => pool.on_stall.is_some() && self.may_stall(index, seat),
            Status::Idle | Status::Vacant => false,
        };
        let stand_ins = pool.stand_ins.demand.staffing();
        pool.remotes.iter().enumerate().any(is_busy)
            || stand_ins.wanted != stand_ins.on_duty
            || pool.forkers.count(Part::Guest) > 0
    }

    /// Whether any thread has taken a turn since the last look.
    pub(crate) fn has_moved(&self) -> bool {
        self.pool.remotes.iter().enumerate().any(|(index, seat)| {
            seat.own.heartbeat.turns() != self.remotes.get(index).map_or(0, |sample| sample.turn)
        })
    }

    pub(crate) fn look(&mut self, now: Instant) {
        let pool = self.pool;
        pool.notices.ticks.fetch_add(1, Relaxed);
        pool.signal();
        let mut census = Census::default();
        for (index, seat) in pool.remotes.iter().enumerate() {
            self.look_at_seat(index, seat, now, &mut census);
        }
        census.forking = self.look_at_forks() || pool.forkers.count(Part::Thief) > 0;
        if census.held_workers > 0 {
            pool.purge();
        }
        self.staffing.review(pool, &census, now);
        pool.recheck_idle();
    }

    fn look_at_seat(&mut self, index: usize, seat: &Remote, now: Instant, census: &mut Census) {
        let (status, turn) = (seat.own.heartbeat.status(), seat.own.heartbeat.turns());
        let fresh = Sample {
            turn,
            since: now,
            held: false,
            reported: false,
        };
        if index == self.remotes.len() {
            self.remotes.push(fresh.clone());
        }
        let sample = &mut self.remotes[index];
        let running = status.is_running();
        // A wait that runs one task of the runtime's after another would look like one long poll.
        let driver = self
            .pool
            .driver()
            .filter(|it| running && it.holder() == Some(index));
        driver.map(Driver::interrupt_any);
        let slow =
            sample.held && turn - sample.turn <= FEW_TURNS && !seat.own.heartbeat.is_polling();
        if turn != sample.turn || !(running || status == Status::Away) {
            *sample = fresh;
        }
        let elapsed = now - sample.since;
        sample.held = running && (slow || elapsed >= TICK);

        match (status, sample.held) {
            (Status::Working, true) => {
                census.held_workers += 1;
                if elapsed >= SPARE_TREES_FOR || !seat.is_descending() {
                    self.pool.evict(seat, RESCUED_PER_TICK);
                }
            }
            (Status::Working | Status::Idle, _) => census.free_workers += 1,
            (Status::Standby, true) => census.held_standbys += 1,
            (Status::Standby, false) => census.busy_standbys += 1,
            _ => {}
        }

        if let Some(hook) = &self.pool.on_stall
            && elapsed >= hook.after.max(TICK)
            && !sample.reported
            && let Some(spawned_at) = seat.own.heartbeat.poll_in_turn(turn)
        {
            sample.reported = true;
            contain(|| {
                (hook.report)(&Stall {
                    spawned_at,
                    elapsed,
                })
            });
        }
    }

    /// Whether the seat is in a poll that has not been reported.
    fn may_stall(&self, index: usize, seat: &Remote) -> bool {
        let turn = seat.own.heartbeat.turns();
        let reported = self
            .remotes
            .get(index)
            .is_some_and(|it| it.turn == turn && it.reported);
        !reported && seat.own.heartbeat.poll_in_turn(turn).is_some()
    }

    /// Wakes a thread for forks whose owner has not moved for a tick. It may be blocked, or have
    /// missed one that was falling asleep. Returns whether any fork is on offer.
    fn look_at_forks(&mut self) -> bool {
        let (pool, mut any) = (self.pool, false);
        for (index, deque) in pool.fork_deques.iter().enumerate() {
            if index == self.fork_moves.len() {
                self.fork_moves.push(0);
            }
            // A thread that keeps its halves would look as if it did not move.
            deque.ask_for_halves();
            let moves = deque.counts.moves.get();
            let still = std::mem::replace(&mut self.fork_moves[index], moves) == moves;
            if deque.forks.len() > 0 {
                any = true;
                if still {
                    pool.wake_waiters(deque);
                    pool.is_open(deque).then(|| pool.notify());
                }
            }
        }
        any
    }
}
