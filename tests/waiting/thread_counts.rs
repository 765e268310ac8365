//! The number of threads follows the workers, and not the work.

use std::time::{Duration, Instant};

use skua::time::sleep;
use skua::{Handle, Priority};

use support::shapes::{Forks, Gauge, work};
use support::*;

/// What "a few times the workers" comes to.
const FEW: usize = 4;

/// A job that has lost its core may cost its waiter a stand-in, at each of a few levels.
const STOLEN_LEVELS: usize = 12;

/// Runs `recursion` in a job, and counts the threads that took part.
fn takes_few_threads(sizes: &[usize], priority: Priority, recursion: fn(&Handle)) {
    for &count in sizes {
        watched(move || {
            let (pool, census) = counted(workers(count).standby(0));
            let (at_rest, handle) = (census.started(), pool.with_priority(priority));
            inside(&pool, move || recursion(&handle));
            let spares = census.started() - at_rest;
            let stolen_levels = if count > 1 { STOLEN_LEVELS } else { 0 };
            assert!(
                spares <= FEW * count + stolen_levels,
                "{spares} threads joined {count} workers for {priority:?} jobs"
            );
        });
    }
}

fn fibonacci_by_wait(handle: &Handle, n: u32) -> u32 {
    if n < 2 {
        return n;
    }
    let own = handle.clone();
    let larger = handle.spawn_job(move || fibonacci_by_wait(&own, n - 1));
    fibonacci_by_wait(handle, n - 2) + larger.wait().unwrap()
}

#[test]
fn a_tree_of_waits_takes_few_threads() {
    takes_few_threads(&[1, 2, 64], Priority::Normal, |handle| {
        assert_eq!(fibonacci_by_wait(handle, 24), 46_368);
    });
}

#[test]
fn a_tree_of_waits_at_another_priority_takes_few_threads() {
    for priority in [Priority::High, Priority::Low] {
        takes_few_threads(&[1], priority, |handle| {
            assert_eq!(fibonacci_by_wait(handle, 23), 28_657);
        });
    }
}

#[test]
fn a_chain_of_waits_takes_few_threads() {
    fn chain(links: u32) -> u32 {
        match links {
            0 => 0,
            _ => skua::spawn_job(move || chain(links - 1)).wait().unwrap() + 1,
        }
    }
    takes_few_threads(&[1, 2], Priority::Normal, |_| assert_eq!(chain(300), 300));
}

/// It checks only that the stand-in is not early, which no load on the machine can change.
#[test]
fn among_many_blocked_threads_a_wait_for_a_running_job_is_slow_to_get_a_stand_in() {
    with_serial_pool(|pool| {
        let release = Gate::new();
        let block = move || skua::block_on(release.opened());
        let [running, _] = [(); 2].map(|()| pool.spawn_job(block));
        release.wait_for_futures(2);
        let waiter = pool.spawn_job(move || {
            let start = Instant::now();
            let behind = skua::spawn_job(move || {
                release.open();
                start.elapsed()
            });
            running.wait().unwrap();
            behind.wait().unwrap()
        });
        assert!(waiter.wait().unwrap() >= Duration::from_millis(20));
    });
}

/// Long enough for many stand-ins to start.
const NAP: Duration = Duration::from_millis(5);

fn few_items_are_in_flight(forks: Forks, items: usize, block: fn()) {
    let (in_flight, count) = (Gauge::default(), Handle::current().metrics().workers);
    forks.run(items, |_| in_flight.during(block));
    let peak = in_flight.peak();
    assert!(
        peak <= FEW * count,
        "{peak} items of {forks:?} were in flight on {count} workers"
    );
}

fn few_are_in_flight_anywhere(block: fn()) {
    for forks in [Forks::Loop, Forks::Joins] {
        on_pools_of(&[1, 2], move || few_items_are_in_flight(forks, 40, block));
    }
}

#[test]
fn few_items_are_in_block_on_at_once() {
    few_are_in_flight_anywhere(|| skua::block_on(sleep(NAP)));
}

#[test]
fn few_items_wait_for_a_future_at_once() {
    few_are_in_flight_anywhere(|| skua::spawn(async { sleep(NAP).await }).wait().unwrap());
}

#[test]
fn few_items_wait_for_a_blocking_call_at_once() {
    few_are_in_flight_anywhere(|| skua::spawn_blocking(|| work(5000)).wait().unwrap());
}

#[test]
fn few_items_wait_for_a_scoped_future_at_once() {
    few_are_in_flight_anywhere(|| skua::scope(|scope| scope.spawn(async { sleep(NAP).await })));
}

#[test]
fn few_items_are_in_flight_on_many_workers() {
    with_pool(64, |pool| {
        let block = || skua::block_on(sleep(40 * NAP));
        inside(pool, move || {
            few_items_are_in_flight(Forks::Loop, 600, block)
        });
    });
}

#[test]
fn a_loop_whose_items_block_leaves_other_joins_parallel() {
    with_pool(2, |pool| {
        let (blocked, release) = (Count::new(), Gate::new());
        let item = move |_| {
            blocked.bump();
            skua::block_on(release.opened());
        };
        let blocking = pool.spawn_job(move || Forks::Loop.run(1000, item));
        // Its own thread, and as many thieves as may block.
        blocked.wait_for(1 + 2 * 2);
        let met = Count::new();
        inside(pool, move || skua::join(|| met.meet(2), || met.meet(2)));
        release.open();
        blocking.wait().unwrap();
    });
}

#[test]
fn standbys_go_on_taking_polls_that_block() {
    with_pool(1, |pool| {
        let poll = || async {
            work(5000);
            thread_name().contains("standby")
        };
        let on_standbys = results(Vec::from_iter((0..60).map(|_| pool.spawn(poll()))));
        let count = on_standbys.into_iter().filter(|&it| it).count();
        assert!(count >= 10, "standbys took only {count} of 60 polls");
    });
}
