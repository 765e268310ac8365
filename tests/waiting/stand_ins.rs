//! `block_on`, `wait` and `scope` work anywhere, because another thread stands in.

use std::collections::HashSet;
use std::thread::ThreadId;
use std::time::Duration;

use skua::{Handle, Pool};

use support::*;

/// Runs `block`, which must give 7, in every sort of place in a pool of one worker.
fn works_anywhere(block: fn() -> u32) {
    watched(move || {
        for pool in [without_standby(1), pool_of(1)] {
            assert_eq!(pool.install(block), 7);
            assert_eq!(pool.block_on(async { block() }), 7);
            for kind in Kind::ALL {
                assert_eq!(kind.spawn(pool.handle(), block).wait().unwrap(), 7);
            }
            assert_eq!(inside(&pool, move || skua::join(block, block)), (7, 7));
            let mut scoped = 0;
            pool.install(|| skua::scope(|scope| scope.spawn(async { scoped = block() })));
            assert_eq!(scoped, 7);
        }
    });
}

/// async-executor 64
#[test]
fn a_task_can_block_on_its_child() {
    works_anywhere(|| skua::block_on(skua::spawn(async { 7 })).unwrap());
    works_anywhere(|| skua::block_on(skua::spawn_job(|| 7)).unwrap());
}

#[test]
fn a_task_can_wait_for_its_child() {
    works_anywhere(|| skua::spawn(async { 7 }).wait().unwrap());
    works_anywhere(|| skua::spawn_job(|| 7).wait().unwrap());
}

#[test]
fn a_task_can_block_on_a_timer() {
    works_anywhere(|| {
        skua::block_on(skua::time::sleep(Duration::from_millis(1)));
        7
    });
}

/// bevy 892
#[test]
fn a_task_can_open_a_scope_and_spawn_into_it() {
    works_anywhere(|| {
        let (mut job, mut future) = (0, 0);
        skua::scope(|scope| {
            scope.spawn_job(|| job = 3);
            scope.spawn(async { future = skua::spawn_job(|| 4).await.unwrap() });
        });
        job + future
    });
}

#[test]
fn waits_nest_in_each_other() {
    fn nest(depth: u32) -> u32 {
        if depth == 0 {
            return 7;
        }
        let inner = async move { nest(depth - 1) };
        match depth % 3 {
            0 => skua::block_on(inner),
            1 => skua::spawn(inner).wait().unwrap(),
            _ => {
                let mut value = 0;
                skua::scope(|scope| scope.spawn(async { value = inner.await }));
                value
            }
        }
    }
    works_anywhere(|| nest(12));
}

#[test]
fn an_inner_block_on_does_not_use_up_a_wake_of_the_outer_one() {
    works_anywhere(|| {
        let mut woken = false;
        skua::block_on(std::future::poll_fn(|cx| {
            if std::mem::replace(&mut woken, true) {
                return std::task::Poll::Ready(7);
            }
            cx.waker().wake_by_ref();
            skua::block_on(skua::spawn(async {})).unwrap();
            std::task::Poll::Pending
        }))
    });
}

#[test]
fn a_standby_can_wait_for_a_future() {
    with_pool(1, |pool| {
        let held = hold(pool, 1);
        let task = pool.spawn(async move {
            let child = skua::spawn(async { 7 });
            drop(held);
            child.wait().unwrap()
        });
        assert_eq!(task.wait().unwrap(), 7);
    });
}

#[test]
fn a_worker_that_blocks_in_another_pool_gets_a_stand_in_from_its_own() {
    with_serial_pool(|pool| {
        let (home, other) = (pool.handle().clone(), pool_of(1));
        let away = other.handle().clone();
        let value = inside(pool, move || away.block_on(home.spawn_job(|| 7)));
        assert_eq!(value.unwrap(), 7);
    });
}

#[test]
fn at_the_limit_of_stand_ins_a_waiter_blocks_uncovered() {
    watched(|| {
        for (builder, limit) in [(workers(1).max_stand_ins(2), 2), (workers(1), 512)] {
            let pool = builder.standby(0).build().unwrap();
            let (started, release) = (Count::new(), Gate::new());
            let job = move || {
                started.bump();
                skua::block_on(release.opened());
            };
            let jobs = Vec::from_iter((0..limit + 5).map(|_| pool.spawn_job(job)));
            started.wait_for(1 + limit);
            linger();
            let blocked_at_once = started.get();
            release.open();
            results(jobs);
            assert_eq!(blocked_at_once, 1 + limit);
        }
    });
}

/// Spawns a job, waits for it, and tells whether it ran on the waiting thread.
fn runs_the_job_itself(handle: &Handle) -> bool {
    handle.spawn_job(thread_id).wait().unwrap() == thread_id()
}

#[test]
fn wait_on_a_worker_runs_an_unstarted_job_itself() {
    with_serial_pool(|pool| {
        assert!(inside(pool, || runs_the_job_itself(&Handle::current())));
        let runs = Count::new();
        let on_the_waiter = inside(pool, move || {
            let buried = [(); 10].map(|()| skua::spawn_job(move || (runs.bump(), thread_id())));
            results(buried).iter().all(|ran| ran.1 == thread_id())
        });
        pool.wait_idle();
        assert_eq!((on_the_waiter, runs.get()), (true, 10));
    });
}

#[test]
fn wait_on_a_stand_in_runs_an_unstarted_job_itself() {
    with_serial_pool(|pool| {
        let on_a_stand_in = || runs_the_job_itself(&Handle::current());
        assert!(inside(pool, move || skua::block_on(skua::spawn_job(on_a_stand_in))).unwrap());
    });
}

/// With the worker of `pool` held, has a task of `kind` in `home` wait for a job of `pool`.
fn assert_leaves_the_job_alone(pool: &Pool, home: &Pool, kind: Kind) {
    let (held, waiting) = (hold(pool, 1), Gate::new());
    let handle = pool.handle().clone();
    let waiter = kind.spawn(home.handle(), move || {
        waiting.open();
        handle.install(|| runs_the_job_itself(&handle))
    });
    waiting.wait();
    linger();
    drop(held);
    assert!(!waiter.wait().unwrap());
}

#[test]
fn wait_on_a_standby_or_a_blocking_thread_runs_no_job() {
    with_pool(1, |pool| {
        assert_leaves_the_job_alone(pool, pool, Kind::Future);
        assert_leaves_the_job_alone(pool, pool, Kind::Blocking);
    });
}

#[test]
fn wait_on_a_worker_runs_no_job_of_another_pool() {
    with_pool(1, |pool| {
        assert_leaves_the_job_alone(pool, &pool_of(1), Kind::Job)
    });
}

#[test]
fn wait_from_outside_runs_no_job() {
    with_pool(1, |pool| {
        let held = hold(pool, 1);
        pool.spawn_blocking(move || {
            linger();
            drop(held);
        });
        assert!(!pool.install(|| runs_the_job_itself(pool.handle())));
    });
}

#[test]
fn wait_on_a_worker_runs_no_future_and_no_blocking_call() {
    with_serial_pool(|pool| {
        for kind in [Kind::Future, Kind::Blocking] {
            inside(pool, move || {
                let ran_on = kind.spawn(&Handle::current(), thread_id).wait();
                assert_ne!(ran_on.unwrap(), thread_id());
            });
        }
    });
}

#[test]
fn wait_runs_jobs_itself_only_down_to_a_fixed_depth() {
    fn descend(depth: usize) -> HashSet<ThreadId> {
        let mut threads = match depth {
            0 => HashSet::new(),
            _ => skua::spawn_job(move || descend(depth - 1)).wait().unwrap(),
        };
        threads.insert(thread_id());
        threads
    }

    with_serial_pool(|pool| {
        let threads = inside(pool, || descend(1000)).len();
        assert!((2..500).contains(&threads), "{threads} threads took part");
    });
}
