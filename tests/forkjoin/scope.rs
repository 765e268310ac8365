//! A scope runs borrowing jobs and futures, wherever they are spawned from, and outlasts them.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use skua::Scope;

use support::*;

#[test]
fn a_scope_gives_the_value_of_its_body_which_runs_on_the_caller() {
    everywhere(|| assert_eq!(skua::scope(|_| thread_id()), thread_id()));
}

#[test]
fn scoped_jobs_and_futures_borrow_from_the_caller() {
    everywhere(|| {
        let (mut by_jobs, mut by_futures) = ([0; 100], [0; 100]);
        let step = &3;
        skua::scope(|scope| {
            for (index, (a, b)) in by_jobs.iter_mut().zip(&mut by_futures).enumerate() {
                scope.spawn_job(move || *a = index * step);
                scope.spawn(async move {
                    skua::time::sleep(Duration::from_micros(index as u64)).await;
                    *b = index * step;
                });
            }
        });
        let expected = std::array::from_fn(|index| index * step);
        assert_eq!([by_jobs, by_futures], [expected; 2]);
    });
}

/// Spawns a job and a future, which each do the same again, `depth` levels down.
fn branch<'scope>(scope: &'scope Scope<'scope, '_>, depth: u32, leaves: Count) {
    if depth == 0 {
        leaves.bump();
        return;
    }
    scope.spawn_job(move || branch(scope, depth - 1, leaves));
    scope.spawn(async move { branch(scope, depth - 1, leaves) });
}

#[test]
fn a_scope_waits_for_what_its_children_spawn_into_it() {
    everywhere(|| {
        let leaves = Count::new();
        skua::scope(|scope| branch(scope, 9, leaves));
        assert_eq!(leaves.get(), 512);
    });
}

#[test]
fn a_scope_takes_spawns_from_halves_inner_scopes_and_foreign_threads() {
    everywhere(|| {
        let leaves = Count::new();
        skua::scope(|scope| {
            let spawn = move || branch(scope, 2, leaves);
            skua::join(spawn, spawn);
            skua::scope(|inner| inner.spawn_job(spawn));
            thread::scope(|threads| _ = threads.spawn(spawn));
        });
        assert_eq!(leaves.get(), 16);
    });
}

#[test]
fn a_waiting_scope_runs_a_late_job_itself_when_every_worker_is_busy() {
    with_pool(1, |pool| {
        let _held = hold(pool, 1);
        let mut ran_on = None;
        let slot = &mut ran_on;
        pool.install(|| {
            skua::scope(|scope| {
                scope.spawn(async move {
                    linger();
                    scope.spawn_job(|| *slot = Some(thread_id()));
                });
            });
        });
        assert_eq!(ran_on, Some(thread_id()));
    });
}

#[test]
fn scoped_work_starts_before_the_body_returns() {
    with_a_thief(|| {
        let ran = Count::new();
        skua::scope(|scope| {
            branch(scope, 1, ran);
            ran.wait_for(2);
        });
    });
}

#[test]
fn a_scope_returns_only_after_its_futures_have_been_dropped() {
    everywhere(|| {
        let mut dropped = false;
        let slow_to_drop = on_drop(|| {
            linger();
            dropped = true;
        });
        skua::scope(|scope| scope.spawn(holding(slow_to_drop, skua::yield_now())));
        assert!(dropped);
    });
}

#[test]
fn the_waker_of_a_scoped_future_may_outlive_the_scope_and_the_pool() {
    watched(|| {
        let (pool, mut waker) = (pool_of(1), None);
        pool.install(|| {
            skua::scope(|scope| scope.spawn(async { waker = Some(own_waker().await) }))
        });
        let waker = waker.unwrap();
        waker.wake_by_ref();
        assert_eq!(inside(&pool, || 7), 7);
        drop(pool);
        waker.wake();
    });
}

/// Each job goes through the inbox, and is so small that the caller pauses after it. The wake for
/// the next ticket then comes during that pause, and the caller must not sleep through the ticket.
#[test]
fn the_caller_runs_a_futures_tiny_jobs_while_the_only_worker_is_busy() {
    with_pool(1, |pool| {
        let _busy = hold(pool, 1);
        // Only an optimised build is quick enough to pause, in about one round of a hundred. A model in
        // `src/forkjoin` stages the race in any build.
        for _ in 0..if cfg!(debug_assertions) { 20 } else { 1_000 } {
            let ran = &AtomicUsize::new(0);
            pool.install(|| {
                skua::scope(|scope| {
                    scope.spawn(async move {
                        for spawned in 1..=50 {
                            scope.spawn_job(|| _ = ran.fetch_add(1, Relaxed));
                            while ran.load(Relaxed) < spawned {
                                thread::yield_now();
                            }
                        }
                    });
                });
            });
            assert_eq!(ran.load(Relaxed), 50);
        }
    });
}
