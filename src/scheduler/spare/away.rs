//! Covers for a thread that is about to block in user code.

use std::marker::PhantomData;
use std::sync::Arc;

use crate::scheduler::current;
use crate::scheduler::deques::forkers::Part;
use crate::scheduler::state::Scheduler;
use crate::scheduler::worker::heartbeat::Status;
use crate::scheduler::worker::local::Mode;
use crate::sync::Ordering::SeqCst;
use crate::sync::fence;

/// While this lives, the pools that count on the calling thread make do without it. A worker's
/// tasks go to the lanes and a stand-in takes its place; a guest leaves its core to a worker.
///
/// It must be dropped with the same pool current as when it was made.
pub(crate) struct Away {
    /// The mode and the part to go back to, if this made a worker go away.
    worker: Option<(Mode, Part)>,
    was_guest: bool,
    not_send: PhantomData<*const ()>,
}

fn ask_for_cover(pool: &Arc<Scheduler>) {
    pool.stand_ins.demand.want_one_more();
    pool.call_stand_in();
}

impl Away {
    pub(crate) fn begin() -> Self {
        let worker = current::with_worker(|worker| {
            let worker = worker.filter(|worker| worker.mode.get() != Mode::Away)?;
            let (mode, part) = (worker.mode.replace(Mode::Away), worker.forker.part());
            if part == Part::Thief {
                worker.forker.set_part(Part::BlockedThief);
            }
            worker.pool.evict(worker.seat, usize::MAX);
            ask_for_cover(worker.pool);
            // Last, so that a monitor which sees this also sees whether cover is lacking.
            worker.seat.own.heartbeat.set_status(Status::Away);
            worker.pool.recheck_idle();
            Some((mode, part))
        });
        // A destructor that runs at shutdown may wait for a task that has yet to be cancelled.
        current::with_sweeping(|pool| pool.into_iter().for_each(ask_for_cover));
        let was_guest = current::with_deque(|forker| {
            let guest = forker.filter(|forker| forker.part() == Part::Guest);
            guest.map(|guest| guest.set_part(Part::None)).is_some()
        });
        Self {
            worker,
            was_guest,
            not_send: PhantomData,
        }
    }
}

impl Drop for Away {
    fn drop(&mut self) {
        if self.was_guest {
            current::with_deque(|guest| guest.map(|guest| guest.set_part(Part::Guest)));
        }
        current::with_sweeping(|pool| pool.map(|pool| pool.stand_ins.demand.want_one_fewer()));
        current::with_worker(|worker| {
            if let Some((worker, (mode, part))) = worker.zip(self.worker) {
                worker.mode.set(mode);
                worker.forker.set_part(part);
                worker.seat.own.heartbeat.set_status(Status::Working);
                // The stand-in retires at its next turn, or when the monitor wakes it.
                worker.pool.stand_ins.demand.want_one_fewer();
                // Pairs with the fence in `Alarm::prepare_to_park`.
                fence(SeqCst);
                worker.pool.alarm.rouse(false);
            }
        });
    }
}
