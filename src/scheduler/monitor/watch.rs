//! What the monitor looks for, and what it does about it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::scheduler::settings::Stall;
use crate::scheduler::state::{Scheduler, Spares};
use crate::scheduler::worker::pulse::Status;
use crate::scheduler::worker::seat::Seat;
use crate::sync::Ordering::Relaxed;
use crate::unwind::contain;

/// How often the monitor looks while a worker is busy, and so how long a turn is before it counts
/// as long.
pub(crate) const TICK: Duration = Duration::from_millis(1);

/// A thread that was held stays so while it takes no more turns than this in a tick. Otherwise
/// each step from one long job to the next would leave the futures without a standby for a tick.
const FEW_TURNS: u64 = 8;

/// How many tasks of each kind one look moves from behind a held worker. A poll that spawns a
/// million must not keep the monitor from its timers, and idle workers steal the rest.
const RESCUED_PER_TICK: usize = 256;

/// After this many ticks, forks that their owner has not touched get a worker even if guests fill
/// the cores: the owner may be blocked on them.
const NEGLECTED_TICKS: u32 = 8;

/// How long to leave a kind of spare thread alone after one did not start.
const RETRY_AFTER: Duration = Duration::from_millis(100);

/// What the monitor remembers of a seat.
#[derive(Clone)]
struct Sample {
    turn: u64,
    /// When the turn was first seen.
    since: Instant,
    held: bool,
    reported: bool,
}

/// What it remembers of a fork deque.
#[derive(Clone, Default)]
struct ForkSample {
    moves: u64,
    ticks: u32,
}

/// The threads that one look found.
#[derive(Default)]
struct Census {
    held_workers: usize,
    /// Workers that are idle or getting through their turns.
    free_workers: usize,
    held_standbys: usize,
}

/// Holds back a kind of spare thread after a failed start.
#[derive(Default)]
struct Backoff(Option<Instant>);

impl Backoff {
    fn allows(&mut self, spares: &Spares, now: Instant) -> bool {
        if spares.start_failed.load(Relaxed) {
            spares.start_failed.store(false, Relaxed);
            self.0 = Some(now + RETRY_AFTER);
        }
        self.0.is_none_or(|until| now >= until)
    }
}

pub(crate) struct Watch<'a> {
    pool: &'a Arc<Scheduler>,
    /// When a thread was last found to have taken a turn.
    pub(crate) active_at: Option<Instant>,
    seats: Vec<Sample>,
    forks: Vec<ForkSample>,
    stand_ins: Backoff,
    standbys: Backoff,
}

impl<'a> Watch<'a> {
    pub(crate) fn new(pool: &'a Arc<Scheduler>) -> Self {
        Self {
            pool,
            active_at: None,
            seats: Vec::new(),
            forks: Vec::new(),
            stand_ins: Backoff::default(),
            standbys: Backoff::default(),
        }
    }

    /// Whether anything needs watching at every tick.
    pub(crate) fn is_busy(&self) -> bool {
        let pool = self.pool;
        let is_busy = |(index, seat): (usize, &Seat)| match seat.own.pulse.status() {
            Status::Working | Status::Standby => true,
            Status::Away => pool.on_stall.is_some() && self.may_stall(index, seat),
            Status::Idle | Status::Vacant => false,
        };
        pool.seats.iter().enumerate().any(is_busy) || {
            let stand_ins = pool.stand_ins.demand.staffing();
            stand_ins.wanted != stand_ins.on_duty
        }
    }

    /// Whether any thread has taken a turn since the last look.
    pub(crate) fn has_moved(&self) -> bool {
        self.pool.seats.iter().enumerate().any(|(index, seat)| {
            seat.own.pulse.turns() != self.seats.get(index).map_or(0, |sample| sample.turn)
        })
    }

    pub(crate) fn look(&mut self, now: Instant) {
        let pool = self.pool;
        pool.notices.ticks.fetch_add(1, Relaxed);
        pool.signal();
        let mut census = Census::default();
        for (index, seat) in pool.seats.iter().enumerate() {
            self.look_at_seat(index, seat, now, &mut census);
        }
        self.staff_stand_ins(now);
        self.staff_standbys(&census, now);
        self.look_at_forks();
        pool.recheck_idle();
    }

    fn look_at_seat(&mut self, index: usize, seat: &Seat, now: Instant, census: &mut Census) {
        let (status, turn) = (seat.own.pulse.status(), seat.own.pulse.turns());
        let fresh = Sample {
            turn,
            since: now,
            held: false,
            reported: false,
        };
        if index == self.seats.len() {
            self.seats.push(fresh.clone());
        }
        let sample = &mut self.seats[index];
        let running = matches!(status, Status::Working | Status::Standby);
        let slow = sample.held && turn - sample.turn <= FEW_TURNS;
        if turn != sample.turn || matches!(status, Status::Idle | Status::Vacant) {
            *sample = fresh;
        }
        let elapsed = now - sample.since;
        sample.held = running && (slow || elapsed >= TICK);

        match (status, sample.held) {
            (Status::Working, true) => {
                census.held_workers += 1;
                self.pool.evict(seat, RESCUED_PER_TICK);
            }
            (Status::Working | Status::Idle, _) => census.free_workers += 1,
            (Status::Standby, true) => census.held_standbys += 1,
            _ => {}
        }

        if let Some(hook) = &self.pool.on_stall
            && elapsed >= hook.after.max(TICK)
            && !sample.reported
            && let Some(spawned_at) = seat.own.pulse.poll_in_turn(turn)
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
    fn may_stall(&self, index: usize, seat: &Seat) -> bool {
        let turn = seat.own.pulse.turns();
        let reported = self
            .seats
            .get(index)
            .is_some_and(|it| it.turn == turn && it.reported);
        !reported && seat.own.pulse.poll_in_turn(turn).is_some()
    }

    /// Calls the stand-ins that could not start before, and wakes those that are no longer wanted.
    fn staff_stand_ins(&mut self, now: Instant) {
        let pool = self.pool;
        while self.stand_ins.allows(&pool.stand_ins, now) && pool.call_stand_in() {}
        if pool.stand_ins.demand.staffing().has_surplus() {
            pool.seats
                .iter()
                .skip(pool.workers)
                .for_each(|seat| _ = pool.sleep.wake(&seat.sleeper));
        }
    }

    /// While no worker can get to the futures, keeps one standby on call beyond those that are
    /// held themselves. From then on a wake calls it without waiting for a tick.
    fn staff_standbys(&mut self, census: &Census, now: Instant) {
        let pool = self.pool;
        let stuck = census.held_workers > 0 || pool.stand_ins.demand.staffing().is_short();
        let wanted = self.standbys.allows(&pool.standbys, now) && stuck && census.free_workers == 0;
        pool.standbys
            .demand
            .want(if wanted { census.held_standbys + 1 } else { 0 });
        if wanted && pool.lanes.have_futures() {
            pool.call_standby();
        }
    }

    fn look_at_forks(&mut self) {
        let pool = self.pool;
        for (index, deque) in pool.fork_deques.iter().enumerate() {
            if index == self.forks.len() {
                self.forks.push(ForkSample::default());
            }
            // A thread that keeps its halves would look as if it did not move.
            deque.ask_for_halves();
            let (sample, moves) = (&mut self.forks[index], deque.counts.moves.get());
            let neglected = moves == sample.moves && deque.forks.len() > 0;
            let ticks = if neglected {
                sample.ticks.saturating_add(1)
            } else {
                0
            };
            *sample = ForkSample { moves, ticks };
            if ticks >= NEGLECTED_TICKS {
                pool.notify();
            }
        }
    }
}
