//! Work that is over holds no memory, even if no worker ever comes back to the queues.

use std::hint::black_box;

use skua::{Handle, JoinHandle, Priority, par};

use support::child::isolated;
use support::heap::live_bytes;
use support::shapes::{PRIORITIES, work};
use support::*;

/// How many tasks a round spawns.
const BATCH: usize = 200;

/// What the caches of the cell allocator may keep. The rounds of a test go through several times
/// as much.
const ALLOWANCE: usize = 6 << 20;

/// What each worker may keep besides: two short lists of cells, and the pages that those pin.
const WORKER_ALLOWANCE: usize = 192 << 10;

/// Runs `rounds` of `round` in long jobs that hold every worker, and waits there for the memory.
fn stays_flat_in_jobs(sizes: &[usize], rounds: usize, round: impl Fn() + Copy + Send + 'static) {
    for &count in sizes {
        println!("with {count} workers");
        let (pool, started, ended) = (pool_of(count), Count::new(), Count::new());
        let limit = live_bytes() + ALLOWANCE + WORKER_ALLOWANCE * count;
        let release = Gate::new();
        for _ in 0..count {
            pool.spawn_job(move || {
                started.meet(count);
                (0..rounds / count).for_each(|_| round());
                ended.bump();
                release.wait();
            });
        }
        ended.wait_for(count);
        until(|| live_bytes() < limit);
        release.open();
    }
}

/// As [`stays_flat_in_jobs`], with the rounds on a caller from outside.
fn stays_flat_outside(rounds: usize, round: impl Fn()) {
    let pool = pool_of(2);
    let (_held, limit) = (hold(&pool, 2), live_bytes() + ALLOWANCE);
    pool.install(|| (0..rounds).for_each(|_| round()));
    until(|| live_bytes() < limit);
}

/// Enough rounds of [`bulky`] tasks.
const ROUNDS: usize = 192;

/// Spawns a task whose cell takes about half a kilobyte.
fn bulky(kind: Kind, priority: Priority) -> JoinHandle<()> {
    let (handle, ballast) = (Handle::current().with_priority(priority), [0_u8; 400]);
    kind.spawn(&handle, move || _ = black_box(ballast))
}

#[test]
fn batches_of_jobs_that_were_waited_for_leave_nothing() {
    isolated(|| {
        let batch = || {
            let jobs = Vec::from_iter((0..BATCH).map(|_| bulky(Kind::Job, Priority::Normal)));
            // Gives the monitor a tick in which to move them to an injector.
            work(1000);
            results(jobs);
        };
        stays_flat_in_jobs(&[1, 2], ROUNDS, batch);
        stays_flat_in_jobs(&[64], 2 * ROUNDS, batch);
    });
}

#[test]
fn jobs_of_other_priorities_that_were_waited_for_leave_nothing() {
    isolated(|| {
        for priority in [Priority::Low, Priority::High] {
            stays_flat_in_jobs(&[1, 2], ROUNDS, move || {
                (0..BATCH).for_each(|_| bulky(Kind::Job, priority).wait().unwrap());
            });
        }
    });
}

#[test]
fn dead_jobs_leave_nothing_behind_one_that_still_waits() {
    isolated(|| {
        stays_flat_in_jobs(&[2], ROUNDS, || {
            drop(bulky(Kind::Job, Priority::Low));
            (0..BATCH).for_each(|_| bulky(Kind::Job, Priority::Low).wait().unwrap());
        });
    });
}

/// Another thread drops these tasks, so each round waits for that one to keep up. Otherwise the heap
/// would grow while it has no core. The few free cells that this thread keeps would then lie in many
/// blocks, and each of those would count as live, though little of it is resident.
fn spawn_and_abort() {
    until(|| Handle::current().metrics().alive < 4 * BATCH);
    for priority in PRIORITIES.into_iter().cycle().take(BATCH) {
        bulky(Kind::Job, priority).abort();
        bulky(Kind::Future, priority).abort();
    }
}

#[test]
fn tasks_that_a_long_job_aborted_leave_nothing() {
    isolated(|| stays_flat_in_jobs(&[1, 2], ROUNDS, spawn_and_abort));
}

#[test]
fn tasks_that_an_outside_caller_aborted_leave_nothing() {
    isolated(|| stays_flat_outside(ROUNDS, spawn_and_abort));
}

/// What a scoped job leaves is small, so it takes more of them.
const SCOPE_ROUNDS: usize = 1024;

fn spawn_scoped_jobs_from_a_loop() {
    skua::scope(|scope| par::for_each(0..BATCH, |_| scope.spawn_job(|| ())));
}

#[test]
fn scoped_jobs_from_the_loop_of_a_long_job_leave_nothing() {
    isolated(|| stays_flat_in_jobs(&[1, 2], SCOPE_ROUNDS, spawn_scoped_jobs_from_a_loop));
}

#[test]
fn scoped_jobs_from_the_loop_of_an_outside_caller_leave_nothing() {
    isolated(|| stays_flat_outside(SCOPE_ROUNDS, spawn_scoped_jobs_from_a_loop));
}

#[test]
fn aborted_blocking_calls_leave_nothing_while_their_threads_are_taken() {
    isolated(|| {
        let (pool, release) = (workers(1).max_blocking(1).build().unwrap(), Gate::new());
        pool.spawn_blocking(move || release.wait());
        let limit = live_bytes() + ALLOWANCE;
        pool.install(|| {
            (0..ROUNDS * BATCH).for_each(|_| bulky(Kind::Blocking, Priority::Normal).abort());
        });
        until(|| live_bytes() < limit);
        release.open();
    });
}
