//! The threads of a pool: their names, stacks and wrapper, and how long the spare ones stay.

use std::hint::black_box;
use std::sync::mpsc;

use skua::Pool;

use support::*;

/// Calls `probe` on a worker, a standby, a stand-in and a blocking thread of a pool of one worker.
fn on_each_sort_of_thread<T: Send + 'static>(pool: &Pool, probe: fn() -> T) -> [T; 4] {
    let worker = inside(pool, probe);
    let held = hold(pool, 1);
    let standby = pool.spawn(async move { probe() }).wait().unwrap();
    drop(held);
    let stand_in = inside(pool, move || skua::block_on(skua::spawn_job(probe))).unwrap();
    [
        worker,
        standby,
        stand_in,
        pool.spawn_blocking(probe).wait().unwrap(),
    ]
}

#[test]
fn every_thread_has_a_name_that_starts_with_the_prefix() {
    watched(|| {
        for name in on_each_sort_of_thread(&named("möwe"), thread_name) {
            assert!(name.starts_with("möwe"), "{name}");
        }
    });
}

#[test]
fn every_thread_has_the_stack_size_that_was_asked_for() {
    fn use_twelve_mebibytes() -> usize {
        black_box(&[black_box(0_u8); 12 << 20]).len()
    }

    watched(|| {
        let pool = workers(1).stack_size(64 << 20).build().unwrap();
        assert_eq!(
            on_each_sort_of_thread(&pool, use_twelve_mebibytes),
            [12 << 20; 4]
        );
    });
}

#[test]
fn around_thread_wraps_every_thread_of_the_pool_and_no_caller() {
    watched(|| {
        let (pool, _) = counted(workers(1));
        assert_eq!(on_each_sort_of_thread(&pool, is_enrolled), [true; 4]);
        assert!(!pool.install(is_enrolled) && !pool.block_on(async { is_enrolled() }));
    });
}

#[test]
fn run_returns_only_when_its_thread_is_done_and_drop_waits_for_the_wrapper() {
    watched(|| {
        let (entered, left) = (Count::new(), Count::new());
        let builder = workers(2).around_thread(move |thread| {
            entered.bump();
            thread.run();
            linger();
            left.bump();
        });
        let pool = builder.build().unwrap();
        inside(&pool, linger);
        assert_eq!(left.get(), 0);
        pool.spawn_blocking(|| ()).wait().unwrap();
        drop(pool);
        assert_eq!(left.get(), entered.get());
    });
}

#[test]
fn each_worker_has_its_own_index_and_other_threads_have_none() {
    watched(|| {
        let (send, indices) = mpsc::channel();
        let builder = workers(3).around_thread(move |thread| {
            send.send(thread.worker_index()).unwrap();
            thread.run();
        });
        let pool = builder.build().unwrap();
        let mut at_the_start: Vec<_> = indices.try_iter().collect();
        at_the_start.sort_unstable();
        assert_eq!(at_the_start, [None, Some(0), Some(1), Some(2)]);
        pool.spawn_blocking(|| ()).wait().unwrap();
        assert_eq!(indices.try_recv(), Ok(None));
    });
}

#[test]
fn spare_threads_end_when_idle_and_start_again_on_demand() {
    watched(|| {
        let (pool, census) = counted(workers(1));
        let at_rest = THREADS_OF_ONE_WORKER;
        on_each_sort_of_thread(&pool, || ());
        assert!(census.started() > at_rest);
        until(|| census.alive() == at_rest && pool.metrics().threads == at_rest);
        assert_eq!(on_each_sort_of_thread(&pool, is_enrolled), [true; 4]);
    });
}
