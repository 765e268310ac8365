//! Gets a spare thread to take the place of one that is about to block in user code.

use std::marker::PhantomData;
use std::sync::Arc;

use crate::scheduler::duty::Duty;
use crate::scheduler::shared::{Activity, Role, Scheduler};
use crate::scheduler::{current, worker};

/// While this lives, the pools that count on the calling thread make do without it. A worker's tasks
/// go to the injectors, and a spare thread takes its place. A guest leaves its core to a worker.
///
/// It must be dropped with the same pool current as when it was made.
pub(crate) struct Blocked {
    /// What to go back to, if this thread is a worker and was not blocked already.
    worker: Option<(Activity, Role)>,
    was_guest: bool,
    not_send: PhantomData<*const ()>,
}

fn ask_for_replacement(pool: &Arc<Scheduler>) {
    pool.demand(Duty::Work).want_one_more();
    pool.call_spare(Duty::Work);
}

impl Blocked {
    pub(crate) fn begin() -> Self {
        let worker = worker::with_current(|worker| {
            let worker = worker?;
            let (activity, role) = (worker.remote.heartbeat.activity(), worker.deque.role());
            if activity == Activity::Blocked {
                return None;
            }
            if role == Role::Thief {
                worker.deque.set_role(Role::BlockedThief);
            }
            worker.pool.rescue(worker.remote, usize::MAX);
            ask_for_replacement(worker.pool);
            // This comes last, so that a monitor which sees it also sees whether a thread is lacking.
            worker.remote.heartbeat.set_activity(Activity::Blocked);
            worker.pool.recheck_idle();
            Some((activity, role))
        });
        // A destructor that runs at shutdown may wait for a task that has yet to be cancelled.
        current::with_cancelling(|pool| pool.map(ask_for_replacement));
        let was_guest = current::with_deque(|deque| {
            let guest = deque.filter(|deque| deque.role() == Role::Guest);
            guest.map(|guest| guest.set_role(Role::None)).is_some()
        });
        Self {
            worker,
            was_guest,
            not_send: PhantomData,
        }
    }
}

impl Drop for Blocked {
    fn drop(&mut self) {
        if self.was_guest {
            current::with_deque(|guest| guest.map(|guest| guest.set_role(Role::Guest)));
        }
        current::with_cancelling(|pool| pool.map(|it| it.demand(Duty::Work).want_one_fewer()));
        worker::with_current(|worker| {
            if let Some((worker, (activity, role))) = worker.zip(self.worker) {
                worker.deque.set_role(role);
                worker.remote.heartbeat.set_activity(activity);
                // The spare thread retires at its next turn, or when the monitor wakes it.
                worker.pool.demand(Duty::Work).want_one_fewer();
                worker.pool.monitor.rouse(false);
            }
        });
    }
}
