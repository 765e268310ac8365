//! Pools of the usual shapes, and ways to run a test on several of them.

use skua::{Builder, JoinHandle, Pool};

use super::{Census, Count, Gate, Kind, linger, on_drop, park, watched};

/// One worker, one for each core of a small machine, and more than there are cores.
pub const SIZES: [usize; 4] = [1, 2, 8, 64];

/// The worker and the monitor. A test has to wait for such a count, even in a new pool: if the system
/// keeps the worker from its core on its way into the I/O driver, a spare thread starts for a while.
pub const THREADS_OF_ONE_WORKER: usize = 2;

pub fn workers(count: usize) -> Builder {
    Pool::builder().workers(count)
}

pub fn pool_of(count: usize) -> Pool {
    workers(count).build().unwrap()
}

/// A pool in which no standby can make up for a fault of the workers.
pub fn without_standby(count: usize) -> Pool {
    workers(count).standby(0).build().unwrap()
}

/// A pool whose threads all have names that start with `name`.
pub fn named(name: &str) -> Pool {
    workers(1).thread_name(name).build().unwrap()
}

pub fn counted(builder: Builder) -> (Pool, Census) {
    let census = Census::new();
    (census.watch(builder).build().unwrap(), census)
}

/// Runs `test` under the watchdog with a pool of `count` workers.
pub fn with_pool(count: usize, test: impl FnOnce(&Pool) + Send + 'static) {
    watched(move || test(&pool_of(count)));
}

/// Runs `test` under the watchdog with a pool that runs one task at a time.
pub fn with_serial_pool(test: impl FnOnce(&Pool) + Send + 'static) {
    watched(|| test(&without_standby(1)));
}

/// Runs `test` under the watchdog with a pool of each of the [`SIZES`].
pub fn with_each_size(test: fn(&Pool)) {
    for count in SIZES {
        println!("with {count} workers");
        with_pool(count, test);
    }
}

/// Runs `test` with a pool of each of the [`SIZES`] current, from outside it and on a worker.
pub fn everywhere(test: impl Fn() + Copy + Send + 'static) {
    on_pools_of(&SIZES, test);
}

/// As [`everywhere`], on those pools that have a free worker beside the caller.
pub fn with_a_thief(test: impl Fn() + Copy + Send + 'static) {
    on_pools_of(&SIZES[1..], test);
}

/// As [`everywhere`], with the given numbers of workers. Each run has a fresh pool.
pub fn on_pools_of(sizes: &[usize], test: impl Fn() + Copy + Send + 'static) {
    for &count in sizes {
        println!("outside {count} workers");
        with_pool(count, move |pool| pool.install(test));
        println!("inside {count} workers");
        with_pool(count, move |pool| inside(pool, test));
    }
}

/// Runs `job` on a worker, and passes on its result or its panic.
pub fn inside<T: Send + 'static>(pool: &Pool, job: impl FnOnce() -> T + Send + 'static) -> T {
    let result = pool.spawn_job(job).wait();
    result.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
}

/// Keeps `count` workers in long closures until the result is dropped.
#[must_use]
pub fn hold(pool: &Pool, count: usize) -> impl Send + use<> {
    let (started, release) = (Count::new(), Gate::new());
    for _ in 0..count {
        pool.spawn_job(move || {
            started.bump();
            release.wait();
        });
    }
    started.wait_for(count);
    on_drop(move || release.open())
}

/// Returns a gate that opens when the shutdown of `pool` cancels its futures.
pub fn shutdown_gate(pool: &Pool) -> Gate {
    let gate = Gate::new();
    park(pool.handle(), on_drop(move || gate.open()));
    gate
}

/// Starts a task of `kind` that stays busy until a while after the shutdown has begun.
pub fn hold_until_shutdown(pool: &Pool, kind: Kind) -> JoinHandle<()> {
    let (started, stopping) = (Gate::new(), shutdown_gate(pool));
    let task = kind.spawn(pool.handle(), move || {
        started.open();
        stopping.wait();
        linger();
    });
    started.wait();
    task
}
