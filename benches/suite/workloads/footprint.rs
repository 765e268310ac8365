//! What tasks cost the process in memory and CPU time, as Linux accounts for them.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{future, thread};

use crate::suite::contenders::Executor;
use crate::suite::measure::nanos;
use crate::suite::usage::{cpu_time, resident_bytes};

const TICK: Duration = Duration::from_millis(1);

/// The resident bytes of a small task that has been polled once and waits for ever. The join
/// handles, which the caller could drop, are not counted.
pub fn bytes<E: Executor>() -> f64 {
    const TASKS: usize = 1_000_000;

    E::run(async {});
    let polled = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&polled);
    let before = resident_bytes();
    let handles: Vec<E::Task<()>> = E::run(async move {
        let idle = |polled: Arc<AtomicUsize>| async move {
            polled.fetch_add(1, Relaxed);
            future::pending().await
        };
        (0..TASKS)
            .map(|_| E::spawn(idle(Arc::clone(&counter))))
            .collect()
    });
    await_count(&polled, TASKS);
    (resident_bytes() - before - size_of_val(handles.as_slice())) as f64 / TASKS as f64
}

/// The CPU time of the whole process for each task, while a plain thread spawns one a millisecond.
/// That thread's own sleep is included, and is the same for everyone.
pub fn trickle_cpu<E: Executor>() -> f64 {
    const WARM_UP_TASKS: usize = 20;
    const TASKS: usize = 200;

    let trickle = |tasks: usize| {
        let done = Arc::new(AtomicUsize::new(0));
        for _ in 0..tasks {
            let done = Arc::clone(&done);
            E::spawn_detached(async move {
                done.fetch_add(1, Relaxed);
            });
            thread::sleep(TICK);
        }
        await_count(&done, tasks);
    };

    trickle(WARM_UP_TASKS);
    let before = cpu_time();
    trickle(TASKS);
    nanos(cpu_time() - before) / TASKS as f64
}

/// Sleeps until `counter` reaches `expected`.
pub(super) fn await_count(counter: &AtomicUsize, expected: usize) {
    while counter.load(Relaxed) < expected {
        thread::sleep(TICK);
    }
    assert_eq!(counter.load(Relaxed), expected);
}
