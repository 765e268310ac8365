//! A loop that awaits handles can be stopped, even if each of them is ready at once.

use std::thread;

use futures::FutureExt;
use skua::{Handle, JoinHandle, Pool};

use support::shapes::PRIORITIES;
use support::*;

/// How many handles a loop may await once it has been told to stop.
const MOST_TURNS: usize = 500;

fn finished_handles(pool: &Pool) -> Vec<JoinHandle<()>> {
    let kinds = [Kind::Future, Kind::Job].repeat(MOST_TURNS);
    let handles = Vec::from_iter(kinds.iter().map(|kind| kind.spawn(pool.handle(), || ())));
    until(|| handles.iter().all(JoinHandle::is_finished));
    handles
}

/// Blocks in its first poll until `go` opens, and then awaits each of `handles`.
async fn drain(handles: impl IntoIterator<Item = JoinHandle<()>>, turns: Count, go: Gate) {
    turns.bump();
    go.wait();
    for handle in handles {
        _ = handle.await;
        turns.bump();
    }
}

#[track_caller]
fn assert_stopped(turns: Count) {
    assert!(turns.get() <= MOST_TURNS, "it took {} turns", turns.get());
}

fn abort_a_drain(handle: &Handle, handles: Vec<JoinHandle<()>>) {
    let (turns, go) = (Count::new(), Gate::new());
    let task = handle.spawn(drain(handles, turns, go));
    turns.wait_for(1);
    task.abort();
    go.open();
    assert!(is_cancelled(task));
    assert_stopped(turns);
}

#[test]
fn abort_ends_a_loop_on_finished_handles() {
    with_each_size(|pool| {
        for priority in PRIORITIES {
            abort_a_drain(&pool.with_priority(priority), finished_handles(pool));
        }
    });
}

#[test]
fn abort_ends_such_a_loop_on_a_standby() {
    with_pool(1, |pool| {
        let handles = finished_handles(pool);
        let _held = hold(pool, 1);
        abort_a_drain(pool.handle(), handles);
    });
}

#[test]
fn shutdown_ends_a_loop_on_finished_handles() {
    for count in SIZES {
        watched(move || {
            let (pool, turns) = (pool_of(count), Count::new());
            let task = pool.spawn(drain(finished_handles(&pool), turns, shutdown_gate(&pool)));
            turns.wait_for(1);
            drop(pool);
            assert!(is_cancelled(task));
            assert_stopped(turns);
        });
    }
}

/// Each spawn resolves as cancelled there and then, so a loop that tries again never waits.
#[test]
fn shutdown_ends_a_loop_that_spawns_and_awaits() {
    for kind in Kind::ALL {
        watched(move || {
            let (pool, turns) = (pool_of(2), Count::new());
            let spawns = (0..2 * MOST_TURNS).map(move |_| kind.spawn(&Handle::current(), || ()));
            pool.spawn(drain(spawns, turns, shutdown_gate(&pool)));
            turns.wait_for(1);
            drop(pool);
            assert_stopped(turns);
        });
    }
}

#[test]
fn shutdown_ends_such_a_loop_in_a_scoped_future() {
    watched(|| {
        let (pool, turns) = (pool_of(2), Count::new());
        let future = drain(finished_handles(&pool), turns, shutdown_gate(&pool));
        let handle = pool.handle().clone();
        let caller = thread::spawn(move || handle.install(|| skua::scope(|it| it.spawn(future))));
        turns.wait_for(1);
        drop(pool);
        assert!(names_the_shutdown(message(&*caller.join().unwrap_err())));
        assert_stopped(turns);
    });
}

#[test]
fn a_finished_handle_stays_ready_in_a_task_that_is_not_aborted() {
    with_pool(2, |pool| {
        let handles = finished_handles(pool);
        let all_ready = async { handles.into_iter().all(|it| it.now_or_never().is_some()) };
        assert!(pool.spawn(all_ready).wait().unwrap());
    });
}
