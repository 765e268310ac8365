//! A task that is ready waits a bounded number of turns, whatever else keeps the workers busy.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Instant;

use futures::{SinkExt, StreamExt};
use skua::{Handle, Pool, Priority};

use support::shapes::{Forks, Gauge, PRIORITIES, work};
use support::*;

/// How many jobs of a flood are queued at any time.
const BACKLOG: usize = 8;

/// How many jobs of a flood may start while one task waits: several times the backlog.
const MOST_OVERTAKERS: usize = 100;

/// Keeps [`BACKLOG`] jobs queued until the gate opens, and counts those that have run.
type Flood = fn(Handle, Count, Gate);

fn flood_from_outside(handle: Handle, ran: Count, stop: Gate) {
    let (done, room) = mpsc::channel();
    (0..BACKLOG).for_each(|_| done.send(0).unwrap());
    while !stop.is_open() {
        room.recv().unwrap();
        let done = done.clone();
        handle.spawn_job(move || done.send(ran.bump()));
    }
}

fn flood_from_jobs(handle: Handle, ran: Count, stop: Gate) {
    fn link(ran: Count, stop: Gate) {
        ran.bump();
        if !stop.is_open() {
            skua::spawn_job(move || link(ran, stop));
        }
    }
    for _ in 0..BACKLOG {
        handle.spawn_job(move || link(ran, stop));
    }
}

/// A future awaits tasks of every sort beside `flood`, and beside polls so slow that a tick of the
/// monitor passes between one job and the next.
fn awaited_tasks_get_a_turn(flood: Flood) {
    with_serial_pool(move |pool| {
        let (ran, stop, handle) = (Count::new(), Gate::new(), pool.handle().clone());
        pool.spawn(async {
            loop {
                work(30);
                skua::yield_now().await;
            }
        });
        let flooder = thread::spawn(move || flood(handle, ran, stop));
        ran.wait_for(1);
        for priority in PRIORITIES {
            // The monitor rescues a task whenever the worker loses its core, so one try is too few.
            for kind in [Kind::Job, Kind::Future].repeat(5) {
                let overtakers = pool.spawn(async move {
                    let (handle, before) = (Handle::current().with_priority(priority), ran.get());
                    kind.spawn(&handle, move || ran.get() - before).await
                });
                let overtakers = overtakers.wait().unwrap().unwrap();
                assert!(
                    overtakers <= MOST_OVERTAKERS,
                    "a {priority:?} {kind:?} waited for {overtakers} jobs"
                );
            }
        }
        stop.open();
        flooder.join().unwrap();
    });
}

#[test]
fn an_awaited_task_runs_between_slow_polls_and_jobs_from_outside() {
    awaited_tasks_get_a_turn(flood_from_outside);
}

#[test]
fn an_awaited_task_runs_between_slow_polls_and_jobs_that_spawn_jobs() {
    awaited_tasks_get_a_turn(flood_from_jobs);
}

/// How many items of a millisecond each thread may run while a `High` job waits.
const MOST_ITEMS: usize = 500;

/// Starts long forks by way of `start`, and spawns a `High` job once `threads` are in them.
fn a_high_job_cuts_in(
    pool: &Pool,
    threads: usize,
    forks: Forks,
    start: fn(&Pool, Box<dyn FnOnce() + Send>),
) {
    let (busy, items, served) = (Arc::new(Gauge::default()), Count::new(), Count::new());
    let (spread, gauge) = (Gate::new(), busy.clone());
    let item = move |_| {
        gauge.during(|| {
            if served.get() == 0 && (!spread.is_open() || items.bump() <= MOST_ITEMS * threads) {
                work(1000);
            }
        });
    };
    let long_forks = Box::new(move || forks.run(4 * MOST_ITEMS * threads, item));
    thread::scope(|callers| {
        callers.spawn(|| start(pool, long_forks));
        until(|| busy.peak() >= threads);
        let urgent = pool.with_priority(Priority::High).spawn_job(move || {
            served.bump();
            items.get()
        });
        spread.open();
        let waited = urgent.wait().unwrap();
        assert!(
            waited <= MOST_ITEMS * threads,
            "it waited for {waited} items of {forks:?} on {threads} threads"
        );
    });
}

#[test]
fn a_high_job_does_not_wait_for_the_forks_of_a_job() {
    for count in [1, 2] {
        for forks in Forks::ALL {
            with_pool(count, move |pool| {
                a_high_job_cuts_in(pool, count, forks, inside);
            });
        }
    }
}

#[test]
fn a_high_job_does_not_wait_for_a_loop_on_the_last_of_many_workers() {
    with_pool(64, |pool| {
        let _held = hold(pool, 62);
        a_high_job_cuts_in(pool, 2, Forks::Loop, inside);
    });
}

#[test]
fn a_high_job_does_not_wait_for_a_loop_in_a_poll() {
    with_pool(2, |pool| {
        a_high_job_cuts_in(pool, 2, Forks::Loop, |pool, forks| {
            pool.spawn(async { forks() }).wait().unwrap();
        });
    });
}

#[test]
fn a_high_job_does_not_wait_for_a_loop_in_a_pool_without_standbys() {
    watched(|| {
        a_high_job_cuts_in(&without_standby(2), 2, Forks::Loop, inside);
    });
}

#[test]
fn a_high_job_does_not_wait_for_the_loop_of_an_outside_caller() {
    with_pool(2, |pool| {
        let _held = hold(pool, 1);
        a_high_job_cuts_in(pool, 2, Forks::Loop, |pool, forks| pool.install(forks));
    });
}

#[test]
fn a_pair_of_futures_does_not_pay_for_a_job_every_few_messages() {
    const MESSAGES: usize = 4000;
    const JOB_MICROS: u64 = 500;
    with_serial_pool(|pool| {
        let (jobs, micros_in_jobs, stop) = (Count::new(), Arc::new(AtomicU64::new(0)), Gate::new());
        for _ in 0..MESSAGES {
            let micros_in_jobs = micros_in_jobs.clone();
            pool.spawn_job(move || {
                if !stop.is_open() {
                    let start = Instant::now();
                    jobs.bump();
                    work(JOB_MICROS);
                    micros_in_jobs.fetch_add(start.elapsed().as_micros() as u64, Relaxed);
                }
            });
        }
        let (mut sender, receiver) = futures::channel::mpsc::channel(0);
        let pair = pool.spawn(async move {
            let (before, start) = (jobs.get(), Instant::now());
            micros_in_jobs.store(0, Relaxed);
            let received = skua::spawn(receiver.count());
            for message in 0..MESSAGES {
                sender.send(message).await.unwrap();
            }
            drop(sender);
            assert_eq!(received.await.unwrap(), MESSAGES);
            let own_micros = start.elapsed().as_micros() as u64 - micros_in_jobs.load(Relaxed);
            (jobs.get() - before, (own_micros / JOB_MICROS) as usize)
        });
        let (jobs, owed) = pair.wait().unwrap();
        stop.open();
        // Jobs are owed as much time as the pair takes, so this holds however slow the machine is.
        assert!(
            jobs < owed + MESSAGES / 10,
            "{jobs} jobs ran between the messages, and {owed} were owed"
        );
    });
}

#[test]
fn short_jobs_do_not_pay_for_a_slow_poll_each() {
    const JOBS: usize = 1000;
    with_serial_pool(|pool| {
        let (polls, stop, held) = (Count::new(), Gate::new(), hold(pool, 1));
        pool.spawn(async move {
            while !stop.is_open() {
                polls.bump();
                work(2000);
                skua::yield_now().await;
            }
        });
        let jobs = Vec::from_iter((0..JOBS).map(|_| pool.spawn_job(move || polls.get())));
        drop(held);
        let polls = results(jobs).into_iter().max().unwrap();
        stop.open();
        assert!(polls < JOBS / 2, "the jobs waited for {polls} polls");
    });
}
