//! Which of tokio's runtimes a thread is in.

use tokio::runtime::{Builder, Handle};

use crate::round_trip;
use support::*;

/// The name of the thread that runs what `tokio::spawn` starts here.
async fn where_spawns_run() -> String {
    tokio::spawn(async { thread_name() }).await.unwrap()
}

/// Runs `test` beside a runtime that a thread named `reactor` drives.
fn with_reactor(test: fn(Handle)) {
    watched(move || {
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let (handle, stop) = (runtime.handle().clone(), Gate::new());
        let thread = std::thread::Builder::new().name("reactor".into());
        let reactor = thread
            .spawn(move || runtime.block_on(stop.opened()))
            .unwrap();
        test(handle);
        stop.open();
        reactor.join().unwrap();
    });
}

#[test]
fn a_pool_without_tokio_enters_no_runtime() {
    watched(|| {
        let pool = workers(1).tokio(false).build().unwrap();
        let is_outside = || Handle::try_current().is_err();
        assert!(pool.install(is_outside) && inside(&pool, is_outside));
        assert!(pool.block_on(async { is_outside() }));
    });
}

#[test]
fn a_caller_leaves_the_runtime_when_it_leaves_the_pool() {
    with_pool(1, |pool| {
        assert!(pool.install(|| Handle::try_current().is_ok()));
        assert!(Handle::try_current().is_err());
    });
}

#[test]
fn a_caller_that_is_in_a_runtime_keeps_it() {
    with_reactor(|reactor| {
        let (pool, _entered) = (named("pool"), reactor.enter());
        assert_eq!(pool.block_on(where_spawns_run()), "reactor");
        assert!(
            pool.spawn(where_spawns_run())
                .wait()
                .unwrap()
                .starts_with("pool")
        );
    });
}

#[test]
fn a_pool_whose_threads_are_given_a_runtime_uses_that_everywhere() {
    with_reactor(|reactor| {
        let enter = move |thread: skua::Thread<'_>| match thread.worker_index() {
            Some(0) => reactor.block_on(async { thread.run() }),
            _ => thread.run(),
        };
        let pool = workers(2).around_thread(enter).build().unwrap();
        assert_eq!(pool.block_on(where_spawns_run()), "reactor");
        let _held = hold(&pool, 2);
        assert_eq!(pool.spawn(where_spawns_run()).wait().unwrap(), "reactor");
        pool.spawn(round_trip()).wait().unwrap();
    });
}

#[test]
fn tasks_that_are_not_send_run_in_a_local_set() {
    with_pool(1, |pool| {
        let local = async {
            let shared = std::rc::Rc::new(7);
            tokio::task::spawn_local(async move {
                round_trip().await;
                *shared
            })
            .await
        };
        let tasks = tokio::task::LocalSet::new();
        assert_eq!(pool.block_on(tasks.run_until(local)).unwrap(), 7);
    });
}
