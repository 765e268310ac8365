//! What holds the clock still, and what lets it go.

use std::sync::Barrier;
use std::time::Duration;

use futures::channel::oneshot;
use futures::future::join_all;
use skua::time::{now, sleep, timeout};
use skua::{block_in_place, block_on};
use support::Kind;
use support::forks::Fork;

use crate::{DAY, MINUTE, dawdle, on_each_kind, on_paused_pools, paused, tempt, timed};

fn assert_stands_still(work: impl FnOnce()) {
    let start = now();
    work();
    assert_eq!(now(), start);
}

#[test]
fn a_time_limit_never_elapses_for_the_real_time_of_a_task() {
    on_paused_pools(|pool| {
        for kind in Kind::ALL {
            for limit in [MINUTE, Duration::from_nanos(1)] {
                pool.block_on(async {
                    let task = kind.spawn(pool.handle(), dawdle);
                    assert!(timeout(limit, task).await.is_ok());
                });
            }
        }
    });
}

#[test]
fn tasks_that_are_ready_hold_it_as_running_ones_do() {
    on_each_kind(
        || paused(1).standby(0).max_blocking(1),
        |pool| {
            pool.block_on(async {
                let kinds = Kind::ALL.into_iter().cycle().take(9);
                let tasks = join_all(kinds.map(|kind| kind.spawn(pool.handle(), dawdle)));
                assert!(timeout(MINUTE, tasks).await.is_ok());
            });
        },
    );
}

#[test]
fn a_poll_in_block_on_holds_it_and_so_do_install_and_block_in_place() {
    on_paused_pools(|pool| {
        let check = || {
            let _tempted = tempt();
            assert_stands_still(dawdle);
        };
        pool.block_on(async { check() });
        pool.install(check);
        let job = pool.spawn_job(move || block_in_place(check));
        job.wait().unwrap();
    });
}

#[test]
fn subtasks_hold_it_while_their_caller_waits() {
    on_paused_pools(|pool| {
        pool.install(|| {
            let _tempted = tempt();
            for fork in Fork::ALL {
                assert_stands_still(|| fork.run(2, |part| (0..part).for_each(|_| dawdle())));
            }
            assert_stands_still(|| pool.run(dawdle));
        });
    });
}

#[test]
fn a_guest_of_a_paused_global_pool_holds_it() {
    support::child::isolated(|| {
        paused(1).build_global().unwrap();
        let check = || {
            let _tempted = tempt();
            assert_stands_still(dawdle);
        };
        skua::join(check, || ());
    });
}

#[test]
fn a_task_that_blocks_on_a_timer_lets_it_go() {
    on_paused_pools(|pool| {
        for kind in Kind::ALL {
            let inner = || block_on(timed(sleep(DAY)));
            let outer = move || skua::spawn_job(inner).wait().unwrap();
            assert_eq!(kind.spawn(pool.handle(), inner).wait().unwrap(), DAY);
            assert_eq!(kind.spawn(pool.handle(), outer).wait().unwrap(), DAY);
        }
    });
}

#[test]
fn a_thread_that_waits_for_a_sleeping_subtask_lets_it_go() {
    on_paused_pools(|pool| {
        pool.install(|| {
            let (start, stolen) = (now(), Barrier::new(2));
            let sleeper = || {
                stolen.wait();
                block_on(sleep(DAY));
            };
            skua::join(|| stolen.wait(), sleeper);
            pool.run(|| block_on(sleep(DAY)));
            assert_eq!(now() - start, 2 * DAY);
        });
    });
}

#[test]
fn tasks_that_no_thread_may_run_do_not_hold_it_for_ever() {
    on_each_kind(
        || paused(1).max_blocking(1),
        |pool| {
            let sleeper = || skua::spawn_blocking(|| block_on(sleep(DAY)));
            let both = async { join_all([sleeper(), sleeper()]).await };
            assert_eq!(pool.block_on(timed(both)), 2 * DAY);
        },
    );
}

#[test]
fn a_thread_outside_the_pool_does_not_hold_it() {
    on_paused_pools(|pool| {
        let (_sender, receiver) = oneshot::channel::<()>();
        assert!(pool.block_on(timeout(DAY, receiver)).is_err());
    });
}
