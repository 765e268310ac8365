//! Nothing starves. Each pool has one worker and no standby, so only taking turns can help.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use futures::task::AtomicWaker;
use skua::{Handle, Pool, Priority};

use support::*;

/// Checks that every sort of newcomer gets its turns, and then opens `stop`.
fn others_get_their_turns(pool: &Pool, stop: Gate) {
    let _stop = on_drop(|| stop.open());
    for priority in [Priority::High, Priority::Normal, Priority::Low] {
        let handle = pool.with_priority(priority);
        handle.spawn_job(|| ()).wait().unwrap();
        let task = handle.spawn(async {
            skua::yield_now().await;
            skua::spawn(async {}).await.unwrap();
            skua::spawn_job(|| ()).await.unwrap();
            skua::time::sleep(Duration::from_millis(1)).await;
        });
        task.wait().unwrap();
    }
}

/// futures-rs 617
#[test]
fn nothing_starves_behind_a_self_waking_future() {
    with_serial_pool(|pool| {
        let stop = Gate::new();
        pool.spawn(restless(stop));
        others_get_their_turns(pool, stop);
    });
}

/// tokio 5712
#[test]
fn nothing_starves_behind_a_pair_that_wake_each_other() {
    with_serial_pool(|pool| {
        let wakers = Arc::new([AtomicWaker::new(), AtomicWaker::new()]);
        let (polls, stop) = (Count::new(), Gate::new());
        for side in 0..2 {
            let wakers = wakers.clone();
            pool.spawn(poll_fn(move |cx| {
                polls.bump();
                wakers[side].register(cx.waker());
                wakers[1 - side].wake();
                Poll::<()>::Pending
            }));
        }
        polls.wait_for(100);
        others_get_their_turns(pool, stop);
    });
}

/// Keeps one task of `kind` queued until `stop` opens: each spawns the next.
fn relay(kind: Kind, handle: Handle, stop: Gate) {
    if !stop.is_open() {
        kind.spawn(&handle.clone(), move || relay(kind, handle, stop));
    }
}

#[test]
fn nothing_starves_behind_tasks_that_each_spawn_the_next() {
    with_serial_pool(|pool| {
        for kind in [Kind::Future, Kind::Job] {
            let stop = Gate::new();
            relay(kind, pool.handle().clone(), stop);
            others_get_their_turns(pool, stop);
        }
    });
}

#[test]
fn nothing_starves_behind_a_higher_priority() {
    with_serial_pool(|pool| {
        let (high, stop) = (pool.with_priority(Priority::High), Gate::new());
        for _ in 0..4 {
            high.spawn(restless(stop));
            relay(Kind::Job, high.clone(), stop);
        }
        others_get_their_turns(pool, stop);
    });
}

#[test]
fn nothing_starves_behind_a_flood_from_outside() {
    fn flood(pool: &Pool, kind: Kind, stop: Gate) {
        let (sent, taken) = (Count::new(), Count::new());
        until(|| {
            while sent.get() < taken.get() + 200 && !stop.is_open() {
                // No task ends before more have arrived, so the worker never sees a gap.
                kind.spawn(pool.handle(), move || {
                    let taken = taken.bump();
                    until(|| sent.get() > taken + 50 || stop.is_open());
                });
                sent.bump();
            }
            stop.is_open()
        });
    }

    with_serial_pool(|pool| {
        for kind in [Kind::Future, Kind::Job] {
            let stop = Gate::new();
            std::thread::scope(|threads| {
                threads.spawn(|| flood(pool, kind, stop));
                until(|| pool.metrics().alive > 50);
                others_get_their_turns(pool, stop);
            });
        }
    });
}

#[test]
fn no_job_starves_behind_long_polls_and_an_endless_supply_of_forks() {
    with_serial_pool(|pool| {
        let (stolen, stop) = (Count::new(), Gate::new());
        // Each poll outlasts a tick, after which it is a fork's turn.
        pool.spawn(async move {
            while !stop.is_open() {
                std::thread::sleep(Duration::from_millis(3));
                skua::yield_now().await;
            }
        });
        pool.install(|| {
            skua::scope(|scope| {
                let mut job = None;
                for offered in 1.. {
                    // One more than the worker has taken, so that it always finds a fork.
                    scope.spawn_job(move || _ = stolen.bump());
                    stolen.wait_for(offered - 1);
                    if offered > 2
                        && job
                            .get_or_insert_with(|| skua::spawn_job(|| ()))
                            .is_finished()
                    {
                        break;
                    }
                }
                stop.open();
            });
        });
    });
}
