//! A `JoinSet` gives each result once, as tokio's does, and spawns where it is told to.

use std::future::pending;
use std::pin::pin;
use std::sync::mpsc;
use std::task::{Context, Waker};

use futures::executor::block_on;
use futures::{FutureExt, StreamExt};
use skua::{JoinSet, Priority};

use crate::sets::*;
use support::*;

#[test]
fn a_set_moves_between_threads_and_has_the_usual_traits() {
    fn usual<T: Send + Sync + Unpin + Default + std::fmt::Debug + 'static>() {}
    fn sendable(_: impl Future + Send) {}
    usual::<JoinSet<u8>>();
    let mut set = JoinSet::<std::cell::Cell<u8>>::default();
    sendable(set.join_next());
    sendable(set.shutdown());
    assert!(set.is_empty());
    sendable(set.join_all());
}

#[test]
fn an_empty_set_answers_at_once() {
    let mut set = JoinSet::<()>::new();
    assert_eq!((set.len(), set.is_empty()), (0, true));
    assert!(set.try_join_next().is_none());
    assert!(set.join_next().now_or_never().unwrap().is_none());
    assert!(set.next().now_or_never().unwrap().is_none());
    set.abort_all();
    assert_eq!(set.shutdown().now_or_never(), Some(()));
    assert_eq!(set.join_all().now_or_never(), Some(vec![]));
}

#[test]
fn each_result_comes_once_and_an_emptied_set_can_be_filled_again() {
    everywhere(|| {
        let mut set = JoinSet::new();
        for _ in 0..2 {
            for (index, kind) in mixed(60) {
                add(&mut set, kind, move || index);
            }
            let mut seen = Vec::new();
            while let Some(result) = skua::block_on(set.join_next()) {
                seen.push(result.unwrap());
                assert_eq!(set.len(), 60 - seen.len());
            }
            seen.sort_unstable();
            assert_eq!(seen, Vec::from_iter(0..60));
        }
    });
}

#[test]
fn results_come_in_the_order_in_which_the_tasks_finish() {
    const ORDER: [usize; 5] = [3, 0, 4, 2, 1];
    type Take = fn(JoinSet<usize>) -> Vec<usize>;
    let ways: [Take; 4] = [
        |set| block_on(set.join_all()),
        |set| block_on(set.map(Result::unwrap).collect()),
        |mut set| Vec::from_iter(ORDER.map(|_| next(&mut set).unwrap().unwrap())),
        |mut set| Vec::from_iter(ORDER.map(|_| set.try_join_next().unwrap().unwrap())),
    ];
    with_serial_pool(move |pool| {
        for take in ways {
            let mut set = set_on(pool);
            let tasks = [0, 1, 2, 3, 4].map(|index| {
                let gate = Gate::new();
                (gate, set.spawn(gate.opened().map(move |()| index)))
            });
            for (gate, task) in ORDER.map(|index| &tasks[index]) {
                gate.open();
                until(|| task.is_finished());
            }
            // The one worker has told the set of the last task before it runs another.
            inside(pool, || ());
            assert_eq!(take(set), ORDER);
        }
    });
}

#[test]
fn a_task_counts_until_its_result_is_taken() {
    with_pool(2, |pool| {
        let (mut set, gate) = (set_on(pool), Gate::new());
        let task = set.spawn(gate.opened());
        assert!(set.try_join_next().is_none());
        gate.open();
        until(|| task.is_finished());
        assert_eq!((set.len(), set.is_empty()), (1, false));
        until(|| set.try_join_next().is_some_and(|result| result.is_ok()));
        assert_eq!((set.len(), set.is_empty()), (0, true));
    });
}

#[test]
fn a_join_next_that_is_dropped_takes_no_result() {
    with_pool(2, |pool| {
        let (mut set, gate) = (set_on(pool), Gate::new());
        let task = set.spawn(gate.opened());
        {
            let waiting = pin!(set.join_next());
            let mut context = Context::from_waker(Waker::noop());
            assert!(waiting.poll(&mut context).is_pending());
            gate.open();
            until(|| task.is_finished());
        }
        drop(set.join_next());
        assert_eq!(Endings::of(&mut set), endings(1, 0, 0));
    });
}

#[test]
fn no_result_is_lost_while_join_next_is_dropped_after_every_poll() {
    with_each_size(|pool| {
        let mut set = set_on(pool);
        for (index, kind) in mixed(300) {
            add(&mut set, kind, move || index);
        }
        let sum = pool.spawn(async move {
            let mut sum = 0;
            loop {
                match set.join_next().now_or_never() {
                    Some(Some(result)) => sum += result.unwrap(),
                    Some(None) => return sum,
                    None => skua::yield_now().await,
                }
            }
        });
        assert_eq!(sum.wait().unwrap(), (0..300).sum());
    });
}

#[test]
fn the_task_that_polled_last_is_woken() {
    with_serial_pool(|pool| {
        let (mut set, gate) = (set_on(pool), Gate::new());
        set.spawn(gate.opened());
        assert!(set.join_next().now_or_never().is_none());
        // A look that does not wait must not take the waiter's place.
        assert!(set.try_join_next().is_none());
        let waiter = pool.spawn(async move { set.join_next().await });
        linger();
        gate.open();
        waiter.wait().unwrap().unwrap().unwrap();
    });
}

#[test]
fn a_set_spawns_on_the_pool_that_is_current_at_each_spawn() {
    watched(|| {
        let pools = ["one", "two"].map(|name| (name, named(name)));
        let mut set = pools[0].1.install(JoinSet::new);
        for kind in Kind::ALL {
            for (name, pool) in &pools {
                pool.install(|| add(&mut set, kind, thread_name));
                assert!(next(&mut set).unwrap().unwrap().starts_with(name));
            }
        }
    });
}

#[test]
fn a_set_on_a_handle_ignores_the_current_pool() {
    watched(|| {
        let (own, current) = (named("own"), named("current"));
        let mut set = set_on(&own);
        for kind in Kind::ALL {
            current.install(|| add(&mut set, kind, thread_name));
            assert!(next(&mut set).unwrap().unwrap().starts_with("own"));
        }
    });
}

#[test]
fn a_set_spawns_at_the_priority_of_its_handle() {
    const LEVELS: [Priority; 3] = [Priority::Low, Priority::Normal, Priority::High];
    for kind in [Kind::Future, Kind::Job] {
        for limit in [None, Some(1)] {
            with_serial_pool(move |pool| {
                let (held, (report, starts)) = (hold(pool, 1), mpsc::channel());
                let _sets = LEVELS.map(|level| {
                    let set = JoinSet::new().on(pool.with_priority(level));
                    let mut set = limit.into_iter().fold(set, JoinSet::limit);
                    for _ in 0..30 {
                        let report = report.clone();
                        add(&mut set, kind, move || _ = report.send(level));
                    }
                    set
                });
                drop((held, report));
                let starts = Vec::from_iter(starts);
                let last = LEVELS.map(|level| starts.iter().rposition(|&it| it == level).unwrap());
                assert!(last[0] > last[1] && last[1] > last[2], "{starts:?}");
            });
        }
    }
}

#[test]
fn wait_idle_waits_for_the_tasks_of_a_set() {
    with_pool(2, |pool| {
        let (mut set, ran) = (set_on(pool).limit(1), Count::new());
        for (_, kind) in mixed(300) {
            add(&mut set, kind, move || ran.bump());
        }
        pool.wait_idle();
        assert_eq!((ran.get(), pool.metrics().alive), (300, 0));
    });
}

#[test]
fn abort_ends_a_loop_on_results_that_are_all_ready() {
    with_pool(2, |pool| {
        let (mut set, turns, go) = (set_on(pool), Count::new(), Gate::new());
        for _ in 0..1000 {
            set.spawn_job(|| ());
        }
        pool.wait_idle();
        set.spawn(pending());
        let task = pool.spawn(async move {
            turns.bump();
            go.wait();
            while set.join_next().await.is_some() {
                turns.bump();
            }
        });
        turns.wait_for(1);
        task.abort();
        go.open();
        assert!(is_cancelled(task));
        assert!(turns.get() <= 500, "it took {} turns", turns.get());
    });
}
