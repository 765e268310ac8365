//! Sharing the machine with a program that keeps every core busy.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{mem, thread};

use super::cpu::burn;
use super::load::Load;
use super::wake;
use crate::suite::contenders::{Executor, Jobs, Timers};

/// About a hundred of the kernel's time slices.
const SPAN: Duration = Duration::from_millis(300);

/// A plain thread wakes a task, and blocks until it answers. The cost is for one round trip.
pub fn round_trip<E: Executor>() -> f64 {
    /// Few enough to end soon even if each waits for a whole time slice.
    const ROUND_TRIPS: usize = 100;

    E::run(async {});
    beside_neighbour(|| {
        let start = Instant::now();
        let mut costs = Vec::new();
        while start.elapsed() < SPAN {
            costs.push(wake::foreign_of::<E>(ROUND_TRIPS));
        }
        // The mean, because a median would hide the time slices that are lost now and then.
        costs.iter().sum::<f64>() / costs.len() as f64
    })
}

/// Trees of joins run beside a task with a fast timer. The cost is the wall time for one leaf.
pub fn fork<E: Timers, J: Jobs>() -> f64 {
    const TICK: Duration = Duration::from_millis(1);

    let ticker = async {
        let start = Instant::now();
        while start.elapsed() < SPAN {
            E::sleep(TICK).await;
        }
    };
    beside_neighbour(|| Load::Joins.during::<J, _>(|| E::run(ticker)).1)
}

/// Calls `measurement` while a plain thread computes on each core that this one may use.
fn beside_neighbour(measurement: impl FnOnce() -> f64) -> f64 {
    const MICROS_BETWEEN_CHECKS: u64 = 100;

    let stop = &AtomicBool::new(false);
    thread::scope(|scope| {
        for core in cores() {
            scope.spawn(move || {
                pin_to(core);
                while !stop.load(Relaxed) {
                    burn(MICROS_BETWEEN_CHECKS);
                }
            });
        }
        let cost = measurement();
        stop.store(true, Relaxed);
        cost
    })
}

fn cores() -> impl Iterator<Item = usize> {
    let mut set = no_cores();
    // SAFETY: the pointer is to a live set of the size that is given.
    let status = unsafe { libc::sched_getaffinity(0, size_of_val(&set), &raw mut set) };
    assert_eq!(status, 0, "the thread has an affinity");
    // SAFETY: every number below `CPU_SETSIZE` is within the set.
    (0..libc::CPU_SETSIZE as usize).filter(move |&core| unsafe { libc::CPU_ISSET(core, &set) })
}

fn pin_to(core: usize) {
    let mut set = no_cores();
    // SAFETY: `core` came from such a set, and the pointer is to a live set of the size given.
    let status = unsafe {
        libc::CPU_SET(core, &mut set);
        libc::sched_setaffinity(0, size_of_val(&set), &raw const set)
    };
    assert_eq!(status, 0, "a thread may narrow its affinity");
}

fn no_cores() -> libc::cpu_set_t {
    // SAFETY: the set is an array of integers, and all zeros is the empty one.
    unsafe { mem::zeroed() }
}
