//! The queues, the sleep protocol and the cell allocator, each measured alone.
//!
//! ```text
//! cargo bench -p skua-benches --bench parts               everything
//! cargo bench -p skua-benches --bench parts deque         push, pop and steal beside crossbeam-deque
//! cargo bench -p skua-benches --bench parts ring          the ring beside crossbeam's ArrayQueue
//! cargo bench -p skua-benches --bench parts sleeper       waking a thread beside std's park
//! cargo bench -p skua-benches --bench parts mechanisms    what thread-local cells and a lock-free deque each buy
//! ```
//!
//! `SKUA_WORKERS` and `BENCH_ROUNDS` mean what they do for `versus`.

#![allow(
    unexpected_cfgs,
    reason = "skua's modules name features that this package does not have"
)]

/// Compiles modules of the library into this target, under the paths by which they know each other.
macro_rules! from_library {
    ($(#[$path:meta] mod $name:ident;)*) => {
        $(#[allow(unused, reason = "only some of each is measured")] #[$path] mod $name;)*
    };
}

from_library! {
    #[path = "../../src/alloc/mod.rs"] mod alloc;
    #[path = "../../src/os/mod.rs"] mod os;
    #[path = "../../src/queue/mod.rs"] mod queue;
    #[path = "../../src/sleep/mod.rs"] mod sleep;
    #[path = "../../src/sync/mod.rs"] mod sync;
    #[path = "../../src/unwind.rs"] mod unwind;
}

#[allow(dead_code, reason = "none of the workloads is run")]
#[path = "../suite/mod.rs"]
mod suite;

mod allocators;
mod compare;
mod deques;
mod jobs;
mod mechanisms;
mod queues;
mod sleeper;

use suite::settings;

fn main() {
    if !settings::benchmarking() {
        return;
    }
    let reports: [(&str, fn()); 4] = [
        ("deque", queues::report_deque),
        ("ring", queues::report_ring),
        ("sleeper", sleeper::report),
        ("mechanisms", mechanisms::report),
    ];
    let filters = settings::arguments();
    for (name, report) in reports {
        if settings::selects(&filters, name) {
            report();
            println!();
        }
    }
}
