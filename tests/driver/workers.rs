//! With `tokio_workers`, tokio's tasks run on a multi-thread runtime that the pool owns.

use std::time::Duration;

use futures::future::try_join_all;
use skua::Pool;
use tokio::runtime::{Builder, Handle, RuntimeFlavor};
use tokio::task::{LocalSet, block_in_place, spawn_blocking};

use crate::round_trip;
use support::*;

fn with_tokio_workers(count: usize, test: impl FnOnce(&Pool) + Send + 'static) {
    watched(move || test(&workers(3).tokio_workers(count).build().unwrap()));
}

fn in_a_task<T: Send + 'static>(pool: &Pool, task: impl Future<Output = T> + Send + 'static) -> T {
    pool.block_on(pool.install(|| tokio::spawn(task))).unwrap()
}

#[test]
fn tasks_run_side_by_side() {
    with_tokio_workers(4, |pool| {
        let all = Count::new();
        let tasks = pool.install(|| [(); 4].map(|()| tokio::spawn(async move { all.meet(4) })));
        pool.block_on(try_join_all(tasks)).unwrap();
    });
}

#[test]
fn build_returns_once_the_workers_run_and_counts_them() {
    with_tokio_workers(5, |pool| {
        assert_eq!(pool.metrics().threads, 3 + 1 + 5);
        let runtime = pool.install(Handle::current);
        assert_eq!(runtime.runtime_flavor(), RuntimeFlavor::MultiThread);
        assert_eq!(runtime.metrics().num_workers(), 5);
    });
}

#[test]
fn a_bad_count_is_an_error_that_names_it() {
    let error = |builder: skua::Builder| builder.build().unwrap_err().to_string();
    assert_eq!(
        error(workers(1).tokio_workers(4097)),
        "`tokio_workers` must be in 0..=4096, but is 4097"
    );
    assert_eq!(
        error(workers(1).tokio(false).tokio_workers(2)),
        "`tokio_workers` must be 0 with `tokio(false)`, but is 2"
    );
}

#[test]
fn they_have_the_pool_current_and_run_none_of_its_tasks() {
    watched(|| {
        let (pool, _) = counted(workers(3).tokio_workers(1));
        let places = in_a_task(&pool, async {
            assert_eq!(skua::Handle::current().metrics().workers, 3);
            let (future, job) = (
                skua::spawn(async { is_enrolled() }),
                skua::spawn_job(is_enrolled),
            );
            [is_enrolled(), future.await.unwrap(), job.wait().unwrap()]
        });
        assert_eq!(places, [false, true, true]);
    });
}

#[test]
fn a_long_task_is_no_stall() {
    watched(|| {
        let stalls = Count::new();
        let builder = workers(1).on_stall(Duration::from_millis(1), move |_| _ = stalls.bump());
        in_a_task(&builder.tokio_workers(1).build().unwrap(), async {
            linger()
        });
        assert_eq!(stalls.get(), 0);
    });
}

#[test]
fn io_works_everywhere_and_while_every_worker_of_the_pool_is_busy() {
    with_tokio_workers(1, |pool| {
        for kind in Kind::ALL {
            let task = kind.spawn(pool.handle(), || skua::block_on(round_trip()));
            task.wait().unwrap();
        }
        let _held = hold(pool, 3);
        pool.block_on(round_trip());
        pool.spawn(round_trip()).wait().unwrap();
        in_a_task(pool, round_trip());
    });
}

#[test]
fn tokios_ways_to_block_work() {
    with_tokio_workers(1, |pool| {
        let block = || block_in_place(|| Handle::current().block_on(round_trip()));
        in_a_task(pool, async move { block() });
        pool.block_on(async { block() });
        pool.spawn(async move { block() }).wait().unwrap();
        let runtime = pool.install(Handle::current);
        let outsider = std::thread::spawn(move || runtime.block_on(round_trip()));
        outsider.join().unwrap();
        pool.block_on(LocalSet::new().run_until(async {
            tokio::task::spawn_local(round_trip()).await.unwrap();
        }));
    });
}

/// Each wait needs the one worker that it is on.
#[test]
fn a_worker_that_waits_in_skua_is_replaced() {
    let waits: [fn(); 7] = [
        || skua::block_on(round_trip()),
        || skua::block_on(tokio::task::yield_now()),
        || skua::block_on(tokio::spawn(round_trip())).unwrap(),
        || skua::spawn(round_trip()).wait().unwrap(),
        || skua::scope(|scope| scope.spawn(round_trip())),
        || skua::block_in_place(|| futures::executor::block_on(round_trip())),
        || {
            let done = Gate::new();
            tokio::spawn(async move { done.open() });
            skua::block_on(restless(done));
        },
    ];
    with_tokio_workers(1, move |pool| {
        for wait in waits {
            in_a_task(pool, async move { wait() });
        }
    });
}

/// tokio's `block_in_place` panics in both of these.
#[test]
fn a_blocking_call_may_wait_in_skua_inside_a_local_set_or_a_runtime_of_its_own() {
    with_tokio_workers(1, |pool| {
        let wait = || async { skua::spawn(round_trip()).wait().unwrap() };
        let call = move || {
            Handle::current().block_on(LocalSet::new().run_until(wait()));
            Builder::new_current_thread()
                .build()
                .unwrap()
                .block_on(wait());
        };
        pool.block_on(pool.install(|| spawn_blocking(call)))
            .unwrap();
    });
}

/// tokio starts no thread in its place by then, and fires no timer until it has returned.
#[test]
fn a_worker_that_blocks_on_a_timer_after_the_shutdown_began_does_not_hang_it() {
    fn in_block_on(started: Gate) {
        skua::block_on(async { late_sleep(started).await });
    }

    fn in_block_in_place(started: Gate) {
        let nap = late_sleep(started);
        skua::block_in_place(|| skua::block_on(nap));
    }

    for block in [in_block_on, in_block_in_place] {
        watched(move || {
            let (pool, started) = (workers(1).tokio_workers(1).build().unwrap(), Gate::new());
            let (sender, outcome) = std::sync::mpsc::channel();
            let block = std::panic::AssertUnwindSafe(move || block(started));
            let task = async move { sender.send(std::panic::catch_unwind(block)).unwrap() };
            drop(pool.install(|| tokio::spawn(task)));
            started.wait();
            drop(pool);
            let payload = outcome.recv().unwrap().unwrap_err();
            assert!(message(&*payload).contains("its pool has shut down"));
        });
    }
}

/// Opens `started`, and returns a timer once the runtime has begun to close.
fn late_sleep(started: Gate) -> tokio::time::Sleep {
    started.open();
    until(|| {
        let call = futures::FutureExt::now_or_never(spawn_blocking(|| ()));
        call.is_some_and(|result| result.is_err())
    });
    tokio::time::sleep(HOUR)
}

/// Another thread has taken its place, so it holds nothing up. Nor does it matter that it
/// blocks through the handle of a pool that has gone.
#[test]
fn a_worker_that_was_replaced_may_wait_through_the_shutdown() {
    watched(|| {
        let pool = workers(1).tokio_workers(1).build().unwrap();
        let (stale, release) = (pool_of(1).handle().clone(), Gate::new());
        let (sender, outcome) = std::sync::mpsc::channel();
        let task = async move {
            stale.block_on(release.opened());
            sender.send(()).unwrap();
        };
        drop(pool.install(|| tokio::spawn(task)));
        release.wait_for_futures(1);
        // Only the thread that has taken its place can run this.
        in_a_task(&pool, async {});
        std::thread::spawn(move || {
            // It is longer than the patience of a call that holds the shutdown up.
            std::thread::sleep(Duration::from_secs(5));
            release.open();
        });
        drop(pool);
        assert_eq!(outcome.recv(), Ok(()));
    });
}

/// The first task that blocks uses up the one thread that could have replaced the second.
#[test]
fn a_worker_that_could_not_be_replaced_does_not_hang_the_shutdown() {
    watched(|| {
        let builder = workers(1).tokio_workers(1).max_blocking(1);
        let (pool, started) = (builder.build().unwrap(), Count::new());
        let tasks = [1, 2].map(|count| {
            let nap = async move {
                started.bump();
                tokio::time::sleep(HOUR).await;
            };
            let task = pool.install(|| tokio::spawn(async { skua::block_on(nap) }));
            started.wait_for(count);
            task
        });
        drop(pool);
        for task in tasks {
            assert!(futures::executor::block_on(task).is_err());
        }
    });
}

#[test]
fn a_task_can_abort_a_job() {
    with_tokio_workers(1, |pool| {
        in_a_task(pool, async {
            let started = Gate::new();
            let job = skua::spawn_job(move || {
                started.open();
                until(skua::is_aborted);
            });
            started.opened().await;
            job.abort();
            job.await.unwrap();
        });
    });
}

#[test]
fn the_pool_has_its_runtime_even_if_its_threads_are_given_another() {
    watched(|| {
        let other = Builder::new_current_thread().build().unwrap();
        let handle = other.handle().clone();
        let enter = move |thread: skua::Thread<'_>| {
            let _entered = handle.enter();
            thread.run();
        };
        let pool = workers(1)
            .around_thread(enter)
            .tokio_workers(2)
            .build()
            .unwrap();
        assert_eq!(
            inside(&pool, || Handle::current().id()),
            other.handle().id()
        );
        in_a_task(&pool, round_trip());
    });
}
