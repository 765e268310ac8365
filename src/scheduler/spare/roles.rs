//! The roles of spare threads. Each has a [crew](super::crew) with its own limit.
//!
//! - A *stand-in* is a worker for as long as another is away.
//! - A *standby* polls futures from the lanes while every worker is held.
//! - A *courier* runs `High` jobs while every worker is held, and some in forks.
//! - The *last resort* drives I/O while the standbys are held too.
//! - A *blocking* thread runs the calls of `spawn_blocking`.

use std::io;
use std::sync::Arc;

use super::cache::ThreadCache;
use super::standby;
use crate::scheduler::current;
use crate::scheduler::io::Waiter;
use crate::scheduler::shutdown::sweep;
use crate::scheduler::state::{Scheduler, Spares};
use crate::scheduler::threads::Purpose;
use crate::scheduler::worker;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::fence;
use crate::task::{Cause, Kind, Outcome, Priority, Task};

trait Role {
    type Request;
    const PURPOSE: Purpose;
    /// Whether a request whose thread did not start may wait for a busy one.
    const CAN_WAIT: bool = false;

    fn crew(pool: &Scheduler) -> &ThreadCache<Self::Request>;

    fn work(pool: &Arc<Scheduler>, request: Self::Request);

    /// Disposes of a request that no thread will work.
    fn abandon(pool: &Scheduler, request: Self::Request, cause: Cause);
}

/// Has a thread of role `R` work `request`, or abandons it.
fn call<R: Role>(pool: &Arc<Scheduler>, request: R::Request) {
    match R::crew(pool).call(request) {
        Err(request) => R::abandon(pool, request, Cause::Shutdown),
        Ok(true) => start::<R>(pool),
        Ok(false) => {}
    }
}

fn start<R: Role>(pool: &Arc<Scheduler>) {
    let its_pool = Arc::clone(pool);
    let life = move |started| live::<R>(&its_pool, started);
    pool.threads.start(R::PURPOSE, life);
}

fn live<R: Role>(pool: &Arc<Scheduler>, started: io::Result<()>) {
    let crew = R::crew(pool);
    match started {
        Ok(()) => {
            // Threads can be had again, so each starts another for those that could not start.
            if crew.lacks_a_thread() {
                start::<R>(pool);
            }
            let serve = || crew.serve(|request| R::work(pool, request));
            pool.with_io(|| current::enter(pool, serve));
            if pool.is_closing() {
                // The monitor may be waiting for the last thread that could use the pool's I/O.
                pool.alarm.parker.unpark();
            }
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

    fn crew(pool: &Scheduler) -> &ThreadCache<()> {
        &pool.stand_ins.crew
    }

    fn work(pool: &Arc<Scheduler>, (): ()) {
        let seat = pool.remotes.lease();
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

    fn crew(pool: &Scheduler) -> &ThreadCache<()> {
        &pool.standbys.crew
    }

    fn work(pool: &Arc<Scheduler>, (): ()) {
        standby::poll(pool);
    }

    fn abandon(pool: &Scheduler, (): (), _: Cause) {
        pool.standbys.abandon_request();
    }
}

struct LastResort;

impl Role for LastResort {
    type Request = ();
    const PURPOSE: Purpose = Purpose::Standby;

    fn crew(pool: &Scheduler) -> &ThreadCache<()> {
        &pool.last_resort.crew
    }

    fn work(pool: &Arc<Scheduler>, (): ()) {
        standby::only_drive(pool);
    }

    fn abandon(pool: &Scheduler, (): (), _: Cause) {
        pool.last_resort.abandon_request();
    }
}

struct Courier;

impl Role for Courier {
    type Request = ();
    const PURPOSE: Purpose = Purpose::StandIn;

    fn crew(pool: &Scheduler) -> &ThreadCache<()> {
        &pool.couriers.crew
    }

    fn work(pool: &Arc<Scheduler>, (): ()) {
        let demand = &pool.couriers.demand;
        while !demand.try_retire() {
            match pool.injectors.pop(Priority::High, Kind::Job) {
                Some(task) => run_unseated(pool, task),
                // The monitor calls another for a job that has just arrived.
                None => return demand.leave(),
            }
        }
    }

    fn abandon(pool: &Scheduler, (): (), _: Cause) {
        pool.couriers.abandon_request();
    }
}

fn run_unseated(pool: &Scheduler, job: Task) {
    if pool.is_closing() {
        pool.cancel_for_closing(job);
    } else if let Outcome::Finished(awaiter) = job.run(pool.home(0)) {
        pool.finish_unseated(awaiter);
    }
}

struct Blocking;

impl Role for Blocking {
    type Request = Task;
    const PURPOSE: Purpose = Purpose::Blocking;
    const CAN_WAIT: bool = true;

    fn crew(pool: &Scheduler) -> &ThreadCache<Task> {
        &pool.blocking
    }

    fn work(pool: &Arc<Scheduler>, task: Task) {
        run_unseated(pool, task);
    }

    fn abandon(pool: &Scheduler, task: Task, cause: Cause) {
        pool.cancel(task, cause);
    }
}

/// Calls a thread of role `R` if one is wanted and allowed, and returns whether it did.
#[inline]
fn enlist<R: Role<Request = ()>>(pool: &Arc<Scheduler>, spares: &Spares) -> bool {
    let enlisted = spares.demand.try_enlist();
    if enlisted {
        call::<R>(pool, ());
    }
    enlisted
}

impl Scheduler {
    /// Gives a new job, which has been counted, to a blocking thread. If the pool is closing,
    /// cancels it on the spot.
    pub(crate) fn start_blocking(self: &Arc<Self>, task: Task) {
        if self.is_closing() {
            self.cancel_for_closing(task);
        } else {
            call::<Blocking>(self, task);
            for aborted in self.blocking.purge(Task::is_spent) {
                self.requeue(aborted);
            }
        }
    }

    pub(crate) fn call_stand_in(self: &Arc<Self>) -> bool {
        enlist::<StandIn>(self, &self.stand_ins)
    }

    /// Has a standby look at the lanes, if one is on call.
    #[inline]
    pub(crate) fn call_standby(self: &Arc<Self>) {
        if !self
            .driver()
            .is_some_and(|it| it.interrupt(Waiter::Standby))
        {
            enlist::<Standby>(self, &self.standbys);
        }
    }

    pub(crate) fn call_courier(self: &Arc<Self>) {
        enlist::<Courier>(self, &self.couriers);
    }

    pub(crate) fn call_last_resort(self: &Arc<Self>) {
        enlist::<LastResort>(self, &self.last_resort);
    }
}
