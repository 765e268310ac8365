//! Makes the threads that tokio starts a part of the pool, through the hooks that its runtime has.

use std::sync::{Arc, Weak};

use super::duty::Duty;
use super::io::{RuntimeSettings, ThreadEvent};
use super::settings::TokioSettings;
use super::shared::Scheduler;
use super::threads::{ThreadKind, Threads};
#[cfg(feature = "test-util")]
use super::timekeeper;
use super::{current, drive};

pub(super) fn runtime_settings(
    pool: &Arc<Scheduler>,
    tokio: TokioSettings,
    max_blocking: usize,
) -> RuntimeSettings {
    let (threads, its_pool) = (&pool.threads, Arc::downgrade(pool));
    RuntimeSettings {
        workers: tokio.workers,
        sockets_are_optional: tokio.sockets_are_optional,
        max_blocking: threads.most_adopted(max_blocking),
        thread_name: ThreadKind::Tokio.name(&threads.settings.name),
        stack_size: threads.settings.stack_size,
        on_thread: Arc::new(move |event| on_tokio_thread(&its_pool, event)),
        on_block: match () {
            #[cfg(feature = "test-util")]
            () if pool.clock.is_some() => timekeeper::on_block,
            () => drive::on_block,
        },
        #[cfg(feature = "test-util")]
        holds: threads.settings.holds.clone(),
        on_worker_idle: on_tokio_worker_idle,
    }
}

/// Makes a thread that tokio has started a part of the pool, for as long as it lives.
fn on_tokio_thread(pool: &Weak<Scheduler>, event: ThreadEvent) {
    match (event, pool.upgrade()) {
        (ThreadEvent::WorkerStarted | ThreadEvent::SpareStarted, Some(pool)) => {
            let is_spare = matches!(event, ThreadEvent::SpareStarted);
            pool.threads.adopt_current(is_spare);
            current::belong_to(Some(pool));
        }
        _ => {
            current::belong_to(None);
            Threads::release_current();
        }
    }
}

/// While every worker of the pool is long-running, one of tokio's that I/O wakes has to take a core from
/// them. So it gets the short time slice then, as the spare threads that poll futures do. It does not
/// keep that, since at other times it would preempt the very threads that it has handed work to.
fn on_tokio_worker_idle() {
    current::with_pool(|pool| {
        let pool = pool?;
        let is_wanted = |duty| pool.demand(duty).headcount().wanted > 0;
        let are_cores_full = is_wanted(Duty::PollFutures) || is_wanted(Duty::DriveIo);
        pool.threads.set_urgent(are_cores_full);
        Some(())
    });
}
