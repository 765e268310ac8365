//! For each scheduling rule, an ordinary endless program that it could hurt.
//!
//! Each has a short queue and short waits when its tasks run oldest first.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use skua::{Pool, spawn, spawn_job, yield_now};
use support::{Gate, hold, linger, pool_of, watched, without_standby};

use crate::on_pool::with_workers;

/// Each program here levels off below this, and passes it if its backlog keeps growing.
const MAX_BACKLOG: usize = 30_000;

/// Computes for roughly this many microseconds in a debug build.
fn work(micros: u64) {
    (0..100 * micros).for_each(|step| _ = std::hint::black_box(step));
}

/// Counts a producer's laps, and the leaves that it has asked for and that have not finished.
struct Backlog {
    laps: usize,
    leaves_per_lap: usize,
    unfinished: AtomicUsize,
    at_each_lap: Mutex<Vec<usize>>,
    stop: Gate,
}

impl Backlog {
    /// Returns false once the run is over.
    fn begin_lap(&self) -> bool {
        let mut seen = self.at_each_lap.lock().unwrap();
        if seen.len() >= self.laps {
            self.stop.open();
            return false;
        }
        seen.push(self.unfinished.fetch_add(self.leaves_per_lap, SeqCst));
        true
    }

    fn leaf(&self, micros: u64) {
        if !self.stop.is_open() {
            work(micros);
        }
        self.unfinished.fetch_sub(1, SeqCst);
    }

    fn spawn_leaf_jobs(self: &Arc<Self>, micros: u64) {
        for _ in 0..self.leaves_per_lap {
            let own = self.clone();
            spawn_job(move || own.leaf(micros));
        }
    }
}

fn stays_bounded(pool: &Pool, laps: usize, leaves_per_lap: usize, start: impl Fn(Arc<Backlog>)) {
    stays_below(MAX_BACKLOG, pool, laps, leaves_per_lap, start);
}

fn stays_below(
    most: usize,
    pool: &Pool,
    laps: usize,
    leaves_per_lap: usize,
    start: impl Fn(Arc<Backlog>),
) {
    let backlog = Arc::new(Backlog {
        laps,
        leaves_per_lap,
        unfinished: AtomicUsize::new(0),
        at_each_lap: Mutex::default(),
        stop: Gate::new(),
    });
    pool.install(|| start(backlog.clone()));
    backlog.stop.wait();
    pool.wait_idle();
    let seen = backlog.at_each_lap.lock().unwrap();
    let peaks = Vec::from_iter(seen.chunks(laps / 4).map(|it| *it.iter().max().unwrap()));
    println!("unfinished leaves in each quarter of the run: {peaks:?}");
    assert!(peaks.iter().all(|&peak| peak <= most), "{peaks:?}");
}

/// Spawns a future that calls `lap` and yields, again and again.
fn yielding_producer(backlog: Arc<Backlog>, lap: fn(Arc<Backlog>)) {
    spawn(async move {
        while backlog.begin_lap() {
            lap(backlog.clone());
            yield_now().await;
        }
    });
}

/// Spawns a job that calls `lap` and then spawns its successor.
fn line_of_jobs(backlog: Arc<Backlog>, lap: fn(Arc<Backlog>)) {
    spawn_job(move || {
        if backlog.begin_lap() {
            lap(backlog.clone());
            line_of_jobs(backlog, lap);
        }
    });
}

#[test]
fn a_future_waits_for_the_jobs_that_it_spawns() {
    let start = |backlog| yielding_producer(backlog, |it| it.spawn_leaf_jobs(0));
    watched(move || with_workers(1, |pool| stays_bounded(pool, 10_000, 10, start)));
}

fn spawn_a_job_that_fans_out(backlog: Arc<Backlog>) {
    spawn_job(move || backlog.spawn_leaf_jobs(2));
}

#[test]
fn a_future_waits_for_the_jobs_that_its_jobs_spawn() {
    let start = |backlog| yielding_producer(backlog, spawn_a_job_that_fans_out);
    watched(move || with_workers(1, |pool| stays_bounded(pool, 40_000, 4, start)));
}

#[test]
fn futures_on_two_workers_wait_for_the_jobs_that_their_jobs_spawn() {
    let start = |backlog: Arc<Backlog>| {
        (0..8).for_each(|_| yielding_producer(backlog.clone(), spawn_a_job_that_fans_out));
    };
    watched(move || stays_bounded(&without_standby(2), 40_000, 4, start));
}

#[test]
fn a_line_of_jobs_waits_for_its_futures_that_yield() {
    let lap = |backlog: Arc<Backlog>| {
        spawn(async move {
            for _ in 0..50 {
                yield_now().await;
            }
            backlog.leaf(0);
        });
    };
    let start = move |backlog| line_of_jobs(backlog, lap);
    watched(move || with_workers(1, |pool| stays_bounded(pool, 100_000, 1, start)));
}

#[test]
fn a_client_from_outside_waits_for_the_futures_that_its_futures_spawn() {
    let start = |backlog: Arc<Backlog>| {
        while backlog.begin_lap() {
            let own = backlog.clone();
            let fan_out = async move {
                for _ in 0..own.leaves_per_lap {
                    let own = own.clone();
                    spawn(async move { own.leaf(10) });
                }
            };
            // With a sibling, the child goes to the run queue and not to the LIFO slot.
            let request = async { _ = (spawn(fan_out), spawn(async {})) };
            spawn(request).wait().unwrap();
        }
    };
    watched(move || with_workers(1, |pool| stays_bounded(pool, 4000, 16, start)));
}

/// The sleep stands for a computation that outlasts a few ticks.
fn spawn_leaves_and_run_long(backlog: Arc<Backlog>) {
    backlog.spawn_leaf_jobs(0);
    thread::sleep(Duration::from_millis(4));
}

#[test]
fn a_line_of_long_jobs_waits_for_its_rescued_leaves() {
    let start = |backlog| line_of_jobs(backlog, spawn_leaves_and_run_long);
    watched(move || stays_below(5000, &pool_of(1), 100, 1000, start));
}

#[test]
fn lines_of_long_jobs_on_two_workers_wait_for_their_rescued_leaves() {
    let start = |backlog: Arc<Backlog>| {
        (0..2).for_each(|_| line_of_jobs(backlog.clone(), spawn_leaves_and_run_long));
    };
    watched(move || stays_bounded(&pool_of(2), 200, 1000, start));
}

#[test]
fn a_loop_of_run_waits_for_the_jobs_that_it_spawns() {
    watched(|| {
        let pool = pool_of(1);
        stays_bounded(&pool, 60, 1000, |backlog| {
            while backlog.begin_lap() {
                pool.run(|| backlog.spawn_leaf_jobs(10));
            }
        });
    });
}

fn count_turns(turns: Arc<AtomicUsize>, stop: Gate) {
    if !stop.is_open() {
        turns.fetch_add(1, SeqCst);
        spawn_job(move || count_turns(turns, stop));
    }
}

#[test]
fn closures_of_run_do_not_wait_for_jobs_that_were_spawned_later() {
    const CALLERS: usize = 16;
    watched(|| {
        let (pool, stop, turns) = (pool_of(1), Gate::new(), Arc::new(AtomicUsize::new(0)));
        let held = hold(&pool, 1);
        let mut starts = thread::scope(|scope| {
            let call = |_| scope.spawn(|| pool.run(|| turns.load(SeqCst)));
            let callers = Vec::from_iter((0..CALLERS).map(call));
            // Nothing tells when a caller has queued its closure.
            (0..10).for_each(|_| linger());
            for _ in 0..4 {
                let turns = turns.clone();
                pool.spawn_job(move || count_turns(turns, stop));
            }
            drop(held);
            Vec::from_iter(callers.into_iter().map(|caller| caller.join().unwrap()))
        });
        stop.open();
        starts.sort_unstable();
        assert!(starts[CALLERS - 1] <= 32 * CALLERS, "{starts:?}");
    });
}

/// No client has more than one job, so nothing floods, and no future should be held back.
#[test]
fn a_future_does_not_wait_for_the_jobs_of_clients_that_await_them() {
    watched(|| {
        let (stop, jobs) = (Gate::new(), Arc::new(AtomicUsize::new(0)));
        let program = async move {
            for _ in 0..2000 {
                let jobs = jobs.clone();
                spawn(async move {
                    while !stop.is_open() {
                        let jobs = jobs.clone();
                        _ = spawn_job(move || jobs.fetch_add(1, SeqCst)).await;
                    }
                });
            }
            let mut longest_waits = [0; 4];
            while let before @ ..40_000 = jobs.load(SeqCst) {
                yield_now().await;
                let longest = &mut longest_waits[before / 10_000];
                *longest = (jobs.load(SeqCst) - before).max(*longest);
            }
            stop.open();
            longest_waits
        };
        let waits = with_workers(1, |pool| pool.spawn(program).wait().unwrap());
        println!("most jobs between two polls in each quarter of the run: {waits:?}");
        // The first quarter has the start, in which all of the clients are ahead of the future.
        assert!(waits[1..].iter().all(|&jobs| jobs <= 256), "{waits:?}");
    });
}

/// A few short jobs come from outside during each long one of the line.
#[test]
fn jobs_from_outside_keep_up_with_a_line_of_jobs() {
    let lap = |backlog: Arc<Backlog>| {
        let pool = skua::Handle::current();
        let from_outside = || pool.install(|| backlog.spawn_leaf_jobs(0));
        thread::scope(|scope| _ = scope.spawn(from_outside));
        thread::sleep(Duration::from_millis(2));
    };
    let start = move |backlog| line_of_jobs(backlog, lap);
    watched(move || stays_below(200, &pool_of(1), 400, 4, start));
}
