//! After `fork` the child has none of the parent's threads. It can start afresh, and nothing that
//! it inherited hangs.

use std::thread;
use std::time::Duration;

use skua::time::sleep;
use skua::{Handle, JoinError, Pool, par};

use support::child::isolated;
use support::forking::in_a_child;
use support::shapes::Forks;
use support::*;

const MOMENT: Duration = Duration::from_millis(1);

/// Uses every part of the current pool.
fn use_the_pool() {
    let tasks = Kind::ALL.map(|kind| kind.spawn(&Handle::current(), || fibonacci(10)));
    assert_eq!(results(tasks), [55; 3]);
    skua::spawn(async { sleep(MOMENT).await }).wait().unwrap();
    skua::block_on(sleep(MOMENT));
}

/// A pool that has started each sort of thread that an idle one keeps.
fn used_pool(count: usize) -> Pool {
    let pool = without_standby(count);
    let tasks = Kind::ALL.map(|kind| kind.spawn(pool.handle(), || ()));
    results(tasks);
    pool.block_on(sleep(MOMENT));
    pool
}

#[track_caller]
fn assert_names_the_fork(error: &JoinError) {
    assert!(error.is_cancelled(), "{error}");
    let cause = std::error::Error::source(error).map(ToString::to_string);
    assert_mentions(&format!("{error}: {cause:?}"), &["fork"]);
}

#[test]
fn the_global_pool_starts_afresh_in_a_child_and_in_a_grandchild() {
    fn warm_up() {
        results(Kind::ALL.map(|kind| kind.spawn(&Handle::current(), || ())));
    }
    isolated(|| {
        workers(2).standby(0).build_global().unwrap();
        warm_up();
        in_a_child(use_the_pool);
        in_a_child(|| {
            workers(1).standby(0).build_global().unwrap();
            warm_up();
            in_a_child(use_the_pool);
        });
        use_the_pool();
    });
}

#[test]
fn timers_outside_any_pool_start_afresh() {
    isolated(|| {
        Alarm::set(sleep(HOUR)).rung_by();
        in_a_child(|| drop(Alarm::set(sleep(HOUR)).rung_by()));
    });
}

#[test]
fn a_timer_that_was_set_before_the_fork_fires_in_the_child() {
    isolated(|| {
        let pool = used_pool(1);
        let mut timer = Box::pin(sleep(HOUR));
        assert!(
            pool.block_on(async { futures::poll!(&mut timer) })
                .is_pending()
        );
        in_a_child(|| {
            timer
                .as_mut()
                .reset(std::time::Instant::now() + 20 * MOMENT);
            futures::executor::block_on(timer);
        });
    });
}

#[test]
fn a_timer_fires_with_an_inherited_pool_current() {
    isolated(|| {
        let pool = used_pool(2);
        in_a_child(|| pool.block_on(async { sleep(20 * MOMENT).await }));
    });
}

#[test]
fn a_spawn_on_an_inherited_pool_is_cancelled_and_names_the_fork() {
    isolated(|| {
        for count in [1, 2, 64] {
            let pool = used_pool(count);
            in_a_child(|| {
                for kind in Kind::ALL {
                    let drops = Count::new();
                    let task = kind.spawn(pool.handle(), owning(drops.token()));
                    assert_names_the_fork(&task.wait().unwrap_err());
                    assert_eq!(drops.get(), 1);
                }
            });
            pool.install(use_the_pool);
        }
    });
}

#[test]
fn an_inherited_handle_resolves() {
    isolated(|| {
        let (pool, release) = (used_pool(1), Gate::new());
        let finished = pool.spawn_job(|| 7);
        let (parked, _) = park(pool.handle(), ());
        let started = Count::new();
        let running = [Kind::Job, Kind::Blocking].map(|kind| {
            kind.spawn(pool.handle(), move || {
                started.bump();
                release.wait();
            })
        });
        started.wait_for(2);
        until(|| finished.is_finished());
        let queued = [Kind::Job, Kind::Future].map(|kind| kind.spawn(pool.handle(), || ()));
        in_a_child(|| {
            assert_eq!(finished.wait().unwrap(), 7);
            assert_names_the_fork(&futures::executor::block_on(parked).unwrap_err());
            for task in running.into_iter().chain(queued) {
                assert_names_the_fork(&task.wait().unwrap_err());
            }
        });
        release.open();
    });
}

#[test]
fn an_inherited_pool_can_be_asked_waited_for_and_dropped() {
    isolated(|| {
        let pools = [used_pool(2), used_pool(2)];
        for pool in &pools {
            park(pool.handle(), ());
        }
        in_a_child(|| {
            let [dropped, shut_down] = pools;
            assert_eq!(dropped.metrics().alive, 0);
            dropped.wait_idle();
            drop(dropped);
            shut_down.shutdown_timeout(HOUR);
        });
    });
}

#[test]
fn forks_on_an_inherited_pool_run_on_the_caller() {
    isolated(|| {
        let pool = used_pool(2);
        in_a_child(|| {
            pool.install(|| {
                let items = Count::new();
                for forks in Forks::ALL {
                    forks.run(1000, |_| _ = items.bump());
                }
                skua::scope(|scope| {
                    par::for_each(0..1000, |_| scope.spawn_job(|| _ = items.bump()))
                });
                assert_eq!(items.get(), 4000);
                // No thread is there to poll it.
                payload_of(|| skua::scope(|scope| scope.spawn(async {})));
            });
        });
    });
}

#[test]
fn a_child_that_was_forked_inside_a_task_can_go_on() {
    isolated(|| {
        let pool = used_pool(2);
        for kind in Kind::ALL {
            let forker = kind.spawn(pool.handle(), || {
                in_a_child(|| {
                    assert_eq!(fibonacci(15), 610);
                    for kind in Kind::ALL {
                        let task = kind.spawn(&Handle::current(), || ());
                        _ = task.wait().inspect_err(assert_names_the_fork);
                    }
                    skua::block_on(async { sleep(20 * MOMENT).await });
                    pool_of(2).install(use_the_pool);
                });
            });
            forker.wait().unwrap();
        }
    });
}

/// The busy thread takes the locks of the cell allocator and the timers again and again, so that
/// some children inherit one that is held. A sanitizer's own allocator may not survive that.
#[cfg(not(skua_system_alloc))]
#[test]
fn a_child_can_build_a_pool_whatever_the_other_threads_were_doing() {
    const CHILDREN: usize = 100;

    fn burst(pool: &Pool, tasks: usize) {
        let timed = || skua::time::timeout(HOUR, skua::yield_now());
        results((0..tasks).map(|_| pool.spawn(timed())));
    }
    isolated(|| {
        let (pool, bursts, stop) = (used_pool(2), Count::new(), Gate::new());
        thread::scope(|threads| {
            let _stop = on_drop(|| stop.open());
            threads.spawn(|| {
                while !stop.is_open() {
                    burst(&pool, 2000);
                    bursts.bump();
                }
            });
            bursts.wait_for(1);
            for _ in 0..CHILDREN {
                in_a_child(|| {
                    assert_names_the_fork(&pool.spawn_job(|| ()).wait().unwrap_err());
                    burst(&pool_of(1), 200);
                });
            }
        });
    });
}
