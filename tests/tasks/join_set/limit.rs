//! No more than `limit` of a set's tasks are under way, and the rest start in order as those end.

use std::future::pending;
use std::panic::{self, Location};
use std::sync::mpsc;

use skua::{JoinSet, Pool};

use crate::sets::*;
use support::*;

#[test]
fn a_set_that_is_not_polled_starts_one_task_for_each_that_ends() {
    const LIMIT: usize = 3;
    with_each_size(|pool| {
        let (mut set, (report, starts)) = (set_on(pool).limit(LIMIT), mpsc::channel());
        let gates = [(); 12].map(|()| Gate::new());
        for (index, gate) in gates.into_iter().enumerate() {
            let report = report.clone();
            set.spawn(async move {
                report.send(index).unwrap();
                gate.opened().await;
            });
        }
        let mut under_way = Vec::from_iter(starts.iter().take(LIMIT));
        under_way.sort_unstable();
        assert_eq!(under_way, [0, 1, 2]);
        linger();
        for index in LIMIT..gates.len() {
            assert!(starts.try_recv().is_err());
            gates[under_way[index * index % LIMIT]].open();
            assert_eq!(starts.recv(), Ok(index));
            under_way[index * index % LIMIT] = index;
        }
        assert_eq!(set.len(), gates.len());
    });
}

#[test]
fn a_limit_of_one_runs_tasks_of_every_kind_in_turn() {
    with_each_size(|pool| {
        let (mut set, steps) = (set_on(pool).limit(1), Count::new());
        for (index, kind) in mixed(150) {
            add(&mut set, kind, move || {
                assert_eq!(steps.bump(), 2 * index + 1);
                std::thread::yield_now();
                assert_eq!(steps.bump(), 2 * index + 2);
            });
        }
        assert_eq!(Endings::of(&mut set), endings(150, 0, 0));
    });
}

/// Checks that a set with a limit of two runs just two tasks at once.
fn assert_two_slots(set: &mut JoinSet<()>) {
    let (started, release) = (Count::new(), Gate::new());
    for _ in 0..3 {
        set.spawn(async move {
            started.bump();
            release.opened().await;
        });
    }
    started.wait_for(2);
    linger();
    assert_eq!(started.get(), 2);
    release.open();
    assert_eq!(Endings::of(set), endings(3, 0, 0));
}

#[test]
fn no_slot_is_lost_or_gained_by_a_panic() {
    with_pool(2, |pool| {
        let mut set = set_on(pool).limit(2);
        for (_, kind) in mixed(9) {
            add(&mut set, kind, boom);
        }
        set.spawn(holding(Bomb(Count::new()), pending())).abort();
        assert_eq!(Endings::of(&mut set).finished, 0);
        assert_two_slots(&mut set);
    });
}

#[test]
fn no_slot_is_lost_or_gained_by_an_abort() {
    with_pool(2, |pool| {
        let (mut set, gate) = (set_on(pool).limit(2), Gate::new());
        let under_way = [(); 2].map(|()| set.spawn(gate.opened()));
        gate.wait_for_futures(2);
        let waiting = Vec::from_iter(mixed(9).map(|(_, kind)| add(&mut set, kind, boom)));
        waiting.iter().chain(&under_way).for_each(|it| it.abort());
        assert_eq!(Endings::of(&mut set), endings(0, 0, 11));
        assert_two_slots(&mut set);
    });
}

#[test]
fn an_aborted_closure_keeps_its_slot_until_it_returns() {
    for kind in Kind::ALL {
        with_pool(2, move |pool| {
            let (mut set, started, release) = (set_on(pool).limit(1), Count::new(), Gate::new());
            let first = add(&mut set, kind, move || (started.bump(), release.wait()).0);
            set.spawn_job(move || started.bump());
            started.wait_for(1);
            first.abort();
            linger();
            assert_eq!(started.get(), 1);
            release.open();
            assert_eq!(Endings::of(&mut set), endings(2, 0, 0));
        });
    }
}

#[test]
fn a_task_that_is_aborted_while_it_waits_for_a_slot_resolves_without_one() {
    with_pool(2, |pool| {
        let (mut set, ran) = (set_on(pool).limit(1), Count::new());
        set.spawn(pending());
        set.spawn_job(move || ran.bump());
        for kind in Kind::ALL {
            add(&mut set, kind, move || ran.bump()).abort();
            assert!(next(&mut set).unwrap().unwrap_err().is_cancelled());
        }
        linger();
        assert_eq!((ran.get(), set.len()), (0, 2));
    });
}

#[test]
fn a_task_that_waits_for_a_slot_keeps_the_pool_of_its_spawn() {
    watched(|| {
        let (one, two, gate) = (named("one"), named("two"), Gate::new());
        let mut set = JoinSet::new().limit(1);
        one.install(|| set.spawn_job(move || (gate.wait(), true).1));
        for (_, kind) in mixed(3) {
            two.install(|| add(&mut set, kind, || thread_name().starts_with("two")));
            one.install(|| add(&mut set, kind, || thread_name().starts_with("one")));
        }
        gate.open();
        assert_eq!(one.block_on(set.join_all()), [true; 7]);
    });
}

#[test]
fn the_shutdown_of_one_pool_frees_its_slots_for_the_tasks_of_another() {
    watched(|| {
        let (stopped, lasting) = (pool_of(1), pool_of(1));
        let mut set = JoinSet::new().limit(1);
        for _ in 0..3 {
            stopped.install(|| set.spawn(pending()));
            lasting.install(|| set.spawn(async {}));
        }
        drop(stopped);
        assert_eq!(Endings::of(&mut set), endings(3, 0, 3));
    });
}

#[test]
fn a_limit_of_zero_panics_at_the_caller() {
    let (report, places) = mpsc::channel();
    let (tester, print) = (thread_id(), panic::take_hook());
    panic::set_hook(Box::new(move |info| {
        if thread_id() == tester {
            _ = report.send(info.location().map(|at| (at.file().to_owned(), at.line())));
        }
        print(info);
    }));
    let (here, misuse) = (Location::caller(), || JoinSet::<()>::new().limit(0));
    assert_mentions(&panic_of(misuse), &["limit"]);
    let blamed = places.try_recv().unwrap();
    assert_eq!(blamed, Some((here.file().to_owned(), here.line())));
}

/// A step that cost a frame or a scan for each task in the queue would never get through these.
/// An unoptimised build takes a tenth, which is as sure to show that.
const LONG_QUEUE: usize = if cfg!(debug_assertions) {
    100_000
} else {
    1_000_000
};

/// A set in which a long queue waits behind a future that waits for the gate.
fn long_queue(gate: Gate) -> (Pool, JoinSet<()>) {
    let pool = workers(2).stack_size(256 << 10).build().unwrap();
    let mut set = set_on(&pool).limit(1);
    set.spawn(gate.opened());
    for kind in [Kind::Future, Kind::Job].repeat(LONG_QUEUE / 2) {
        add(&mut set, kind, || ());
    }
    (pool, set)
}

#[test]
fn a_long_queue_runs() {
    watched(|| {
        let gate = Gate::new();
        let (pool, mut set) = long_queue(gate);
        gate.open();
        pool.wait_idle();
        assert_eq!(Endings::of(&mut set), endings(LONG_QUEUE + 1, 0, 0));
    });
}

#[test]
fn a_long_queue_is_cancelled_by_a_shutdown() {
    watched(|| {
        let (pool, mut set) = long_queue(Gate::new());
        drop(pool);
        assert_eq!(Endings::of(&mut set), endings(0, 0, LONG_QUEUE + 1));
    });
}

#[test]
fn a_long_queue_is_aborted_by_the_drop_of_its_set() {
    watched(|| {
        let (pool, set) = long_queue(Gate::new());
        drop(set);
        pool.wait_idle();
        assert_eq!(pool.metrics().alive, 0);
    });
}

#[test]
fn an_abort_drops_a_held_task_itself_if_its_pool_has_closed() {
    with_pool(1, |pool| {
        let (closed, drops) = (pool_of(1), Count::new());
        let mut set = skua::JoinSet::new().limit(1);
        pool.install(|| set.spawn(std::future::pending::<()>()));
        let held = [(); 2].map(|()| closed.install(|| set.spawn_job(owning(drops.token()))));
        drop(closed);
        assert_eq!(drops.get(), 0);
        held[0].abort();
        assert_eq!(drops.get(), 1);
        set.abort_all();
        assert_eq!(drops.get(), 2);
    });
}
