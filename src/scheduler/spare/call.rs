//! Gets a thread for a duty or for a blocking call: an idle one from the cache, or else a new one.
//!
//! The system may refuse a thread. No request is lost by that: it waits for a thread that exists, or
//! is abandoned with the cause.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use super::cover::cover;
use crate::scheduler::duty::Duty;
use crate::scheduler::shared::{Scheduler, ThreadCache};
use crate::scheduler::shutdown::sweep;
use crate::scheduler::threads::ThreadKind;
use crate::scheduler::tuning::NUDGE_AFTER;
use crate::scheduler::{current, worker};
use crate::task::{Cause, Outcome, Task};

impl Scheduler {
    /// Gets a spare thread to attend to `duty`, if one is wanted. Returns whether it enlisted one, which
    /// may yet fail to start. Interrupting one that is on duty already returns false.
    #[inline]
    pub(crate) fn call_spare(self: &Arc<Self>, duty: Duty) -> bool {
        // One may be on duty already, and waiting for I/O.
        if duty == Duty::PollFutures && self.driver().is_some_and(|it| it.interrupt(duty)) {
            return false;
        }
        let enlisted = self.demand(duty).try_enlist();
        if enlisted {
            call(self, duty, ());
        }
        enlisted
    }

    /// Gives a new job, which has been counted, to a blocking thread. If the pool is closing,
    /// cancels it on the spot.
    pub(crate) fn start_blocking(self: &Arc<Self>, task: Task) {
        if self.is_closing() {
            return self.cancel_for_closing(task);
        }
        call(self, BlockingCalls, task);
        for aborted in self.blocking.purge(Task::is_dead) {
            self.requeue(aborted);
        }
    }
}

/// What the threads of one cache do.
trait Service: Copy + Send + 'static {
    type Request;

    /// Whether a request whose own thread did not start may wait for a busy one.
    const CAN_WAIT: bool;

    fn kind(self) -> ThreadKind;

    fn cache(self, pool: &Scheduler) -> &ThreadCache<Self::Request>;

    fn serve(self, pool: &Arc<Scheduler>, request: Self::Request);

    /// Disposes of a request that no thread will serve.
    fn abandon(self, pool: &Scheduler, request: Self::Request, cause: Cause);
}

impl Service for Duty {
    type Request = ();
    const CAN_WAIT: bool = false;

    fn kind(self) -> ThreadKind {
        ThreadKind::Spare(self)
    }

    fn cache(self, pool: &Scheduler) -> &ThreadCache<()> {
        &pool.spares(self).cache
    }

    fn serve(self, pool: &Arc<Scheduler>, (): ()) {
        let remote = pool.remotes.lease();
        if self != Self::Work {
            return cover(pool, remote.index(), self);
        }
        if !worker::work_until_dismissed(pool, remote.index()) {
            // The pool is closing. The thread that this one replaces may have been cancelling tasks.
            sweep(pool);
            pool.demand(self).leave();
        }
        // The monitor may be waiting for this thread to go off duty. A thread that retires passes the
        // fence at the end of its search, which pairs with the one in `close`: we see the pool
        // closing, or the monitor sees us off duty.
        if pool.is_closing() {
            pool.monitor.parker.unpark();
        }
    }

    fn abandon(self, pool: &Scheduler, (): (), _: Cause) {
        pool.demand(self).note_failed_start();
        // The monitor tries again later, so it must not stay parked.
        pool.monitor.rouse(true);
    }
}

#[derive(Clone, Copy)]
struct BlockingCalls;

impl Service for BlockingCalls {
    type Request = Task;
    const CAN_WAIT: bool = true;

    fn kind(self) -> ThreadKind {
        ThreadKind::Blocking
    }

    fn cache(self, pool: &Scheduler) -> &ThreadCache<Task> {
        &pool.blocking
    }

    fn serve(self, pool: &Arc<Scheduler>, call: Task) {
        if pool.is_closing() {
            pool.cancel_for_closing(call);
        } else if let Outcome::Finished(awaiter) = call.run(pool.owned_tasks(0)) {
            pool.finish(awaiter);
        }
    }

    fn abandon(self, pool: &Scheduler, call: Task, cause: Cause) {
        pool.cancel(call, cause);
    }
}

fn call<S: Service>(pool: &Arc<Scheduler>, service: S, request: S::Request) {
    match service.cache(pool).call(request) {
        Err(request) => service.abandon(pool, request, Cause::Shutdown),
        Ok(true) => start_thread(pool, service),
        Ok(false) => {}
    }
}

fn start_thread<S: Service>(pool: &Arc<Scheduler>, service: S) {
    let its_pool = Arc::clone(pool);
    let life = move |started| live(&its_pool, service, started);
    pool.threads.start(service.kind(), life);
}

fn live<S: Service>(pool: &Arc<Scheduler>, service: S, started: io::Result<()>) {
    let cache = service.cache(pool);
    if let Err(error) = started {
        let cause = Cause::NoThread(Arc::new(error));
        for request in cache.start_failed(S::CAN_WAIT) {
            service.abandon(pool, request, cause.clone());
        }
        return;
    }
    // Threads can be had again, so each new one starts another for those that could not start.
    if cache.lacks_a_thread() {
        start_thread(pool, service);
    }
    let serve = || {
        cache.serve(
            |request| service.serve(pool, request),
            || nudge(pool, service.kind()),
        )
    };
    pool.with_io(|| current::enter(pool, serve));
    if pool.is_closing() {
        // The monitor may be waiting for the last thread that could use the pool's I/O.
        pool.monitor.parker.unpark();
    }
}

/// How soon a thread of this kind, which is falling idle, should wake once for nothing.
///
/// When the monitor fires a timer, the thread that it calls to poll the task often preempts it. Once
/// that thread sleeps, Linux may resume the busy worker and not the monitor, and choose again only at
/// its own next tick. Timers would be late by those milliseconds. A wake makes it choose sooner.
fn nudge(pool: &Scheduler, kind: ThreadKind) -> Option<Duration> {
    let is_standby = matches!(kind, ThreadKind::Spare(Duty::PollFutures));
    (is_standby && !pool.monitor.parker.is_parked()).then_some(NUDGE_AFTER)
}

#[cfg(all(test, not(skua_loom)))]
mod tests {
    use super::*;
    use crate::scheduler::models::new_pool;

    #[test]
    fn a_standby_nudges_the_kernel_only_if_the_monitor_is_not_asleep() {
        let (pool, standby) = (new_pool(1), ThreadKind::Spare(Duty::PollFutures));
        assert_eq!(nudge(&pool, standby), Some(NUDGE_AFTER));
        assert_eq!(nudge(&pool, ThreadKind::Blocking), None);
        let once_parked = std::thread::scope(|threads| {
            let parker = &pool.monitor.parker;
            threads.spawn(|| parker.park(None));
            while !parker.is_parked() {
                std::thread::yield_now();
            }
            let nudge = nudge(&pool, standby);
            parker.unpark();
            nudge
        });
        assert_eq!(once_parked, None);
    }
}
