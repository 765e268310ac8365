//! The pool's settings hold for the threads that tokio starts for it.

use std::collections::HashSet;
use std::hint::black_box;

use futures::future::try_join_all;
use tokio::runtime::RuntimeFlavor;
use tokio::task::spawn_blocking;

use crate::in_both_modes;
use support::*;

/// tokio 5777
#[test]
fn max_blocking_limits_tokios_blocking_calls() {
    in_both_modes(|builder| {
        let (pool, started) = (builder.max_blocking(4).build().unwrap(), Count::new());
        let release = Gate::new();
        let call = move || {
            started.bump();
            release.wait();
            thread_id()
        };
        let calls = pool.install(|| Vec::from_iter((0..100).map(|_| spawn_blocking(call))));
        started.wait_for(4);
        linger();
        release.open();
        let threads = pool.block_on(try_join_all(calls)).unwrap();
        assert_eq!(HashSet::<_>::from_iter(threads).len(), 4);
    });
}

#[test]
fn max_blocking_may_be_as_large_as_it_likes() {
    in_both_modes(|builder| {
        let pool = builder.max_blocking(usize::MAX).build().unwrap();
        let call = pool.install(|| spawn_blocking(|| 7));
        assert_eq!(pool.block_on(call).unwrap(), 7);
    });
}

#[test]
fn they_have_the_pools_stack_size_and_name() {
    /// It needs more than the 2 MiB that tokio gives by default.
    fn name_from_a_large_frame() -> String {
        black_box(&mut [0_u8; 3 << 20]);
        thread_name()
    }

    in_both_modes(|builder| {
        let pool = builder
            .stack_size(16 << 20)
            .thread_name("it")
            .build()
            .unwrap();
        let call = pool.install(|| spawn_blocking(name_from_a_large_frame));
        assert_eq!(pool.block_on(call).unwrap(), "it-tokio");
        let task = pool.install(|| tokio::spawn(async { name_from_a_large_frame() }));
        assert!(pool.block_on(task).unwrap().starts_with("it-"));
    });
}

#[test]
fn they_count_among_the_pools_threads() {
    in_both_modes(|builder| {
        let (pool, census) = counted(builder);
        // A spare thread may start at any time, if the system keeps the worker waiting. The census
        // counts those, and none of tokio's.
        let tokios = || pool.metrics().threads.checked_sub(census.alive());
        let runtime = pool.install(tokio::runtime::Handle::current);
        let at_rest = match runtime.runtime_flavor() {
            RuntimeFlavor::MultiThread => runtime.metrics().num_workers(),
            _ => 0,
        };
        until(|| tokios() == Some(at_rest));
        let all = Count::new();
        let calls = [(); 3].map(|()| runtime.spawn_blocking(move || all.meet(4)));
        all.wait_for(3);
        until(|| tokios() == Some(at_rest + 3));
        all.bump();
        pool.block_on(try_join_all(calls)).unwrap();
        let handle = pool.handle().clone();
        drop(pool);
        assert_eq!(handle.metrics().threads, 0);
    });
}
