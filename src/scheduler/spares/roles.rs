//! The three roles of spare threads. Each has a [crew](super::crew) with its own limit.
//!
//! - A *stand-in* is a worker for as long as another is away.
//! - A *standby* polls futures from the lanes while every worker is held.
//! - A *blocking* thread runs the calls of `spawn_blocking`.

use std::io;
use std::sync::Arc;

use super::crew::Crew;
use super::threads::Purpose;
use crate::scheduler::current;
use crate::scheduler::forks::deque::ForkDeque;
use crate::scheduler::shutdown::sweep;
use crate::scheduler::state::{Scheduler, Spares};
use crate::scheduler::worker;
use crate::scheduler::worker::pulse::Status;
use crate::scheduler::worker::turns::Turns;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::fence;
use crate::task::{Cause, Kind, Outcome, Task};

trait Role {
    type Request;
    const PURPOSE: Purpose;
    /// Whether a request whose thread did not start may wait for a busy one.
    const CAN_WAIT: bool = false;

    fn crew(pool: &Scheduler) -> &Crew<Self::Request>;

    fn work(pool: &Arc<Scheduler>, request: Self::Request);

    /// Disposes of a request that no thread will work.
    fn abandon(pool: &Scheduler, request: Self::Request, cause: Cause);
}

/// Has a thread of role `R` work `request`, or abandons it.
fn call<R: Role>(pool: &Arc<Scheduler>, request: R::Request) {
    match R::crew(pool).call(request) {
        Err(request) => R::abandon(pool, request, Cause::Shutdown),
        Ok(to_start) => {
            for its_pool in std::iter::repeat_with(|| Arc::clone(pool)).take(to_start) {
                let life = move |started| live::<R>(&its_pool, started);
                pool.threads.start(R::PURPOSE, life);
            }
        }
    }
}

fn live<R: Role>(pool: &Arc<Scheduler>, started: io::Result<()>) {
    let crew = R::crew(pool);
    match started {
        Ok(()) => {
            current::enter(pool, || crew.serve(|request| R::work(pool, request)));
        }
        Err(error) => {
            let cause = Cause::NoThread(Arc::new(error));
            for request in crew.start_failed(R::CAN_WAIT) {
                R::abandon(pool, request, cause.clone());
            }
        }
    }
}

impl Spares {
    fn abandon_request(&self) {
        self.start_failed.store(true, Relaxed);
        self.demand.leave();
    }
}

struct StandIn;

impl Role for StandIn {
    type Request = ();
    const PURPOSE: Purpose = Purpose::StandIn;

    fn crew(pool: &Scheduler) -> &Crew<()> {
        &pool.stand_ins.crew
    }

    fn work(pool: &Arc<Scheduler>, (): ()) {
        let seat = pool.seats.lease();
        if !worker::run::until_dismissed(pool, seat.index()) {
            // The thread that it stands in for may be one that was cancelling tasks.
            sweep(pool);
            pool.stand_ins.demand.leave();
        }
        // A stand-in that retires passes the fence in `Search::end`, which pairs with the one in
        // `close`: we see the pool closing, or the monitor sees us off duty.
        if pool.is_closing() {
            pool.alarm.parker.unpark();
        }
    }

    fn abandon(pool: &Scheduler, (): (), _: Cause) {
        pool.stand_ins.abandon_request();
        // The monitor tries again later. Either it sees the shortage, or we see it parked.
        fence(SeqCst);
        pool.alarm.rouse(true);
    }
}

struct Standby;

impl Role for Standby {
    type Request = ();
    const PURPOSE: Purpose = Purpose::Standby;

    fn crew(pool: &Scheduler) -> &Crew<()> {
        &pool.standbys.crew
    }

    fn work(pool: &Arc<Scheduler>, (): ()) {
        let (seat, demand) = (pool.seats.lease(), &pool.standbys.demand);
        let (home, levels) = (pool.home(seat.index()), Turns::default());
        let pick = || levels.pick(|level| pool.lanes.pop(level, Kind::Future));
        pool.standby_due.store(false, Relaxed);
        seat.own.pulse.set_status(Status::Standby);
        while !demand.try_retire() {
            let Some(task) = (!pool.is_closing()).then(pick).flatten() else {
                demand.leave();
                // Pairs with the fence in `inject`: we see its future, or it sees us off duty.
                fence(SeqCst);
                if !pool.is_closing() && pool.lanes.have_futures() && demand.try_enlist() {
                    continue;
                }
                break;
            };
            seat.own.counts.standby_polls.add(1);
            match seat.run(task, Kind::Future, home) {
                Outcome::Idle => {}
                Outcome::Yielded(task) => pool.inject(task),
                Outcome::Finished(awaiter) => awaiter.wake(),
            }
        }
        seat.own.pulse.set_status(Status::Vacant);
        pool.recheck_idle();
    }

    fn abandon(pool: &Scheduler, (): (), _: Cause) {
        pool.standby_due.store(false, Relaxed);
        pool.standbys.abandon_request();
    }
}

struct Blocking;

impl Role for Blocking {
    type Request = Task;
    const PURPOSE: Purpose = Purpose::Blocking;
    const CAN_WAIT: bool = true;

    fn crew(pool: &Scheduler) -> &Crew<Task> {
        &pool.blocking
    }

    fn work(pool: &Arc<Scheduler>, task: Task) {
        if pool.is_closing() {
            pool.cancel(task, Cause::Shutdown);
        } else if let Outcome::Finished(awaiter) = task.run(pool.home(0)) {
            pool.finish_unseated(awaiter);
        }
    }

    fn abandon(pool: &Scheduler, task: Task, cause: Cause) {
        pool.cancel(task, cause);
    }
}

impl Scheduler {
    /// Counts a new job and gives it to a blocking thread. If the pool is closing, cancels it on
    /// the spot.
    pub(crate) fn spawn_blocking(self: &Arc<Self>, task: Task) {
        self.tally.spawned.add_shared();
        if self.is_closing() {
            self.cancel(task, Cause::Shutdown);
        } else {
            call::<Blocking>(self, task);
        }
    }

    /// Calls a stand-in if one is wanted and allowed, and returns whether it did.
    pub(crate) fn call_stand_in(self: &Arc<Self>) -> bool {
        let enlisted = self.stand_ins.demand.try_enlist();
        if enlisted {
            call::<StandIn>(self, ());
        }
        enlisted
    }

    /// Calls a standby if one is wanted and allowed.
    #[inline]
    pub(crate) fn call_standby(self: &Arc<Self>) {
        if self.standbys.demand.try_enlist() {
            self.standby_due.store(true, Relaxed);
            // So that computing threads notice at their next join.
            self.fork_deques.iter().for_each(ForkDeque::ask_for_halves);
            call::<Standby>(self, ());
        }
    }
}
