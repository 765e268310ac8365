//! What a burst leaves behind. Every cost is the resident bytes of the whole process, a while after
//! the last task of the burst has ended.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use super::footprint::await_count;
use crate::suite::contenders::{Jobs, Timers};
use crate::suite::settings;
use crate::suite::usage::resident_bytes;

/// The time within which skua promises to give a burst's memory back.
const GRACE: Duration = Duration::from_secs(2);

/// How many tasks of the burst have ended.
static DONE: AtomicUsize = AtomicUsize::new(0);

/// Jobs pile up while every worker is held, and then all run.
pub fn jobs<J: Jobs>() -> f64 {
    const JOBS: usize = 4_000_000;

    let workers = settings::workers();
    let gate = Arc::new(Barrier::new(workers + 1));
    for _ in 0..workers {
        let gate = Arc::clone(&gate);
        J::start(move || {
            gate.wait();
            gate.wait();
        });
    }
    gate.wait();
    for _ in 0..JOBS {
        // With nothing captured, rayon's job would need no allocation.
        let done = &DONE;
        J::start(move || {
            done.fetch_add(1, Relaxed);
        });
    }
    gate.wait();
    resident_after(JOBS)
}

/// Sleeping tasks end in random order, beside a slow heartbeat that goes on.
pub fn sleepers<E: Timers>() -> f64 {
    const SLEEPERS: usize = 1_000_000;
    const HEARTBEAT: Duration = Duration::from_millis(200);
    /// Each sleeps for one to two times this, so that most are asleep at once.
    const NAP: Duration = Duration::from_millis(500);
    /// Fixed, so that every process meets the same order.
    const SEED: u64 = 1;

    E::spawn_detached(async {
        loop {
            E::sleep(HEARTBEAT).await;
        }
    });
    let mut random = fastrand::Rng::with_seed(SEED);
    for _ in 0..SLEEPERS {
        let nap = NAP.mul_f64(1.0 + random.f64());
        E::spawn_detached(async move {
            E::sleep(nap).await;
            DONE.fetch_add(1, Relaxed);
        });
    }
    resident_after(SLEEPERS)
}

fn resident_after(tasks: usize) -> f64 {
    await_count(&DONE, tasks);
    DONE.store(0, Relaxed);
    thread::sleep(GRACE);
    resident_bytes() as f64
}
