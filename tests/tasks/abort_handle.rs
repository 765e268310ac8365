//! An `AbortHandle` aborts a task and watches it, and has no part in its result.

use std::thread;

use skua::AbortHandle;

use support::*;

#[test]
fn any_clone_on_any_thread_aborts_the_task() {
    fn usual(_: &(impl Clone + Send + Sync + std::fmt::Debug + 'static)) {}
    with_each_size(|pool| {
        let drops = Count::new();
        let (task, _) = park(pool.handle(), drops.token());
        let handle: AbortHandle = task.abort_handle();
        usual(&handle);
        assert!(!handle.is_finished());
        thread::scope(|threads| {
            for clone in [handle.clone(), handle.clone()] {
                threads.spawn(move || clone.abort());
            }
        });
        assert!(is_cancelled(task));
        assert_eq!((handle.is_finished(), drops.get()), (true, 1));
    });
}

#[test]
fn it_aborts_a_detached_task_and_is_finished_only_after_the_drop() {
    with_pool(2, |pool| {
        let (dropping, release) = (Gate::new(), Gate::new());
        let slow_drop = on_drop(move || (dropping.open(), release.wait()).1);
        let handle = park(pool.handle(), slow_drop).0.abort_handle();
        handle.abort();
        dropping.wait();
        let finished_early = handle.is_finished();
        release.open();
        assert!(!finished_early);
        until(|| handle.is_finished());
    });
}

#[test]
fn it_skips_a_closure_that_has_not_started() {
    watched(|| {
        let pool = workers(1).standby(0).max_blocking(1).build().unwrap();
        let (held, release) = (hold(&pool, 1), Gate::new());
        pool.spawn_blocking(move || release.wait());
        let tasks = Kind::ALL.map(|kind| kind.spawn(pool.handle(), boom::<()>));
        tasks.iter().for_each(|task| task.abort_handle().abort());
        drop(held);
        release.open();
        assert_eq!(tasks.map(is_cancelled), [true; 3]);
    });
}

#[test]
fn dropping_it_neither_aborts_nor_detaches() {
    with_pool(1, |pool| {
        let gate = Gate::new();
        let task = pool.spawn(async move { (gate.opened().await, 7).1 });
        drop(task.abort_handle());
        gate.open();
        assert_eq!(task.wait().unwrap(), 7);
    });
}

#[test]
fn it_does_nothing_to_a_task_that_has_finished() {
    with_pool(1, |pool| {
        for kind in Kind::ALL {
            let task = kind.spawn(pool.handle(), || 7);
            let handle = task.abort_handle();
            until(|| handle.is_finished());
            handle.abort();
            assert_eq!(task.wait().unwrap(), 7);
            handle.abort();
            assert!(handle.is_finished());
        }
    });
}

#[test]
fn it_keeps_no_result_alive() {
    with_pool(1, |pool| {
        for kind in Kind::ALL {
            let drops = Count::new();
            let task = kind.spawn(pool.handle(), move || drops.token());
            let handle = task.abort_handle();
            drop(task);
            drops.wait_for(1);
            until(|| handle.is_finished());
        }
    });
}

#[test]
fn it_outlives_its_pool() {
    watched(|| {
        let pool = pool_of(1);
        let (closed, before) = (
            pool.handle().clone(),
            park(pool.handle(), ()).0.abort_handle(),
        );
        drop(pool);
        for handle in [before, closed.spawn(async {}).abort_handle()] {
            assert!(handle.is_finished());
            handle.abort();
        }
    });
}
