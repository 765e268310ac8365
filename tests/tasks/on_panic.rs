//! `on_panic` hears once of each panic that no handle took, and of nothing else.

use std::future::pending;
use std::sync::mpsc::{self, Receiver};

use skua::{JoinError, Pool};

use crate::sets::*;
use support::*;

/// Runs `test` on a pool with a hook, and checks that the hook heard of `expected` planned panics.
fn reports(expected: usize, test: impl Fn(&Pool, Kind) + Copy + Send + 'static) {
    for kind in Kind::ALL {
        for count in [1, 2] {
            watched(move || {
                let (pool, heard) = hooked(count);
                test(&pool, kind);
                pool.wait_idle();
                drop(pool);
                assert_eq!(messages(&heard), vec![BOOM; expected], "for a {kind:?}");
            });
        }
    }
}

fn hooked(count: usize) -> (Pool, Receiver<JoinError>) {
    let (report, heard) = mpsc::channel();
    let builder = workers(count).on_panic(move |error| _ = report.send(error));
    (builder.build().unwrap(), heard)
}

fn messages(heard: &Receiver<JoinError>) -> Vec<String> {
    let text = |error: JoinError| message(&*error.into_panic()).to_owned();
    heard.try_iter().map(text).collect()
}

#[test]
fn it_hears_of_a_task_that_was_detached_before_its_panic() {
    reports(1, |pool, kind| {
        let detached = Gate::new();
        kind.spawn(pool.handle(), move || (detached.wait(), boom::<()>()));
        detached.open();
    });
}

#[test]
fn it_hears_of_a_task_that_was_detached_after_its_panic() {
    reports(2, |pool, kind| {
        let [plain, aborting] = [(); 2].map(|()| kind.spawn(pool.handle(), boom::<()>));
        until(|| plain.is_finished() && aborting.is_finished());
        drop((plain, aborting.abort_on_drop()));
    });
}

#[test]
fn it_hears_once_when_the_panic_races_with_the_detach() {
    reports(200, |pool, kind| {
        for _ in 0..200 {
            let task = kind.spawn(pool.handle(), boom::<()>);
            std::thread::yield_now();
            drop(task);
        }
    });
}

#[test]
fn an_abort_handle_does_not_hold_the_report_back() {
    watched(|| {
        let (pool, heard) = hooked(1);
        let _watcher = pool.spawn_job(boom::<()>).abort_handle();
        assert!(heard.recv().unwrap().is_panic());
    });
}

#[test]
fn it_hears_of_the_panics_that_are_left_in_a_dropped_set() {
    reports(3, |pool, kind| {
        let (mut set, started, dropped) = (set_on::<()>(pool), Gate::new(), Gate::new());
        for _ in 0..3 {
            add(&mut set, kind, boom);
        }
        pool.wait_idle();
        assert!(next(&mut set).unwrap().unwrap_err().is_panic());
        add(&mut set, kind, move || {
            started.open();
            dropped.wait();
            boom()
        });
        started.wait();
        drop(set);
        dropped.open();
    });
}

#[test]
fn it_hears_of_a_handle_that_is_dropped_after_the_pool() {
    watched(|| {
        let (pool, heard) = hooked(1);
        let task = pool.spawn_job(boom::<()>);
        pool.wait_idle();
        drop(pool);
        assert_eq!(messages(&heard), [""; 0]);
        drop(task);
        assert_eq!(messages(&heard), [BOOM]);
    });
}

#[test]
fn the_hook_is_that_of_the_pool_which_ran_the_task() {
    watched(|| {
        let ((own, heard), (other, overheard)) = (hooked(1), hooked(1));
        let task = own.spawn_job(boom::<()>);
        own.wait_idle();
        inside(&other, owning(task));
        drop((own, other));
        assert_eq!(messages(&heard), [BOOM]);
        assert_eq!(messages(&overheard), [""; 0]);
    });
}

#[test]
fn it_hears_of_a_panic_in_the_destructor_of_a_detached_future() {
    reports(1, |pool, _| {
        let (task, _) = park(pool.handle(), Bomb(Count::new()));
        drop(task.abort_on_drop());
    });
}

#[test]
fn it_does_not_hear_of_a_panic_that_a_handle_took() {
    reports(0, |pool, kind| {
        let spawn = || kind.spawn(pool.handle(), boom::<()>);
        assert!(spawn().wait().unwrap_err().is_panic());
        assert!(pool.block_on(spawn()).unwrap_err().is_panic());
        let mut set = set_on::<()>(pool);
        add(&mut set, kind, boom);
        assert_eq!(Endings::of(&mut set), endings(0, 1, 0));
    });
}

#[test]
fn it_does_not_hear_of_subtasks_results_or_cancellations() {
    reports(0, |pool, kind| {
        kind.spawn(pool.handle(), || {
            panic_of(|| skua::join(|| (), boom::<()>));
            panic_of(|| skua::scope(|scope| scope.spawn_job(boom)));
            panic_of(|| skua::scope(|scope| scope.spawn(async { boom() })));
        });
        pool.spawn(pending::<()>()).abort();
    });
}

#[test]
fn the_hook_may_use_the_pool() {
    watched(|| {
        let (report, heard) = mpsc::channel();
        let hook = move |_| _ = report.send(skua::spawn_job(thread_name).wait());
        let pool = workers(1).thread_name("own").on_panic(hook);
        let pool = pool.build().unwrap();
        for kind in Kind::ALL {
            let detached = Gate::new();
            kind.spawn(pool.handle(), move || (detached.wait(), boom::<()>()));
            detached.open();
            assert!(heard.recv().unwrap().unwrap().starts_with("own"));
        }
    });
}

#[test]
fn a_panic_in_the_hook_costs_no_thread() {
    watched(|| {
        let calls = Count::new();
        let hook = move |_| (calls.bump(), boom::<()>()).1;
        let pool = workers(1).standby(0).max_blocking(1).on_panic(hook);
        let pool = pool.build().unwrap();
        for kind in Kind::ALL {
            let detached = Gate::new();
            let (report, first) = mpsc::channel();
            kind.spawn(pool.handle(), move || {
                report.send(thread_id()).unwrap();
                detached.wait();
                boom::<()>();
            });
            detached.open();
            let second = kind.spawn(pool.handle(), thread_id).wait().unwrap();
            assert!(first.recv() == Ok(second) || kind == Kind::Blocking);

            // Nor does it unwind into whoever drops a handle.
            let task = kind.spawn(pool.handle(), boom::<()>);
            until(|| task.is_finished());
            drop(task);
        }
        drop(pool);
        assert_eq!(calls.get(), 6);
    });
}
