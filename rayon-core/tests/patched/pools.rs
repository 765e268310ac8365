//! The life of a `ThreadPool`, and of its jobs.

use std::sync::mpsc::channel;

use rayon::{ThreadPoolBuilder, Yield};

use crate::rayon_pool;
use support::*;

#[test]
fn a_dropped_pool_finishes_its_jobs_and_then_ends_its_threads() {
    watched(|| {
        let (go, ran, mut threads) = (Gate::new(), Count::new(), Vec::new());
        let builder = ThreadPoolBuilder::new()
            .num_threads(3)
            .spawn_handler(|worker| {
                threads.push(std::thread::spawn(|| worker.run()));
                Ok(())
            });
        builder.build().unwrap().spawn(move || {
            go.wait();
            rayon::spawn_broadcast(move |_| _ = ran.bump());
        });
        linger();
        go.open();
        threads.into_iter().for_each(|it| it.join().unwrap());
        assert_eq!(ran.get(), 3);
    });
}

#[test]
fn a_spawn_on_a_pool_of_skuas_runs_even_if_that_is_dropped() {
    watched(|| {
        let (pool, ran) = (pool_of(1), Count::new());
        let (handle, _held) = (pool.handle().clone(), hold_until_shutdown(&pool, Kind::Job));
        let spawn = || handle.install(|| rayon::spawn(move || _ = ran.bump()));
        spawn();
        drop(pool);
        assert_eq!(ran.get(), 1);
        spawn();
        assert_eq!(ran.get(), 2);
    });
}

#[test]
fn the_thread_that_built_a_pool_works_only_inside_its_calls() {
    watched(|| {
        let builder = ThreadPoolBuilder::new().num_threads(1);
        let (pool, (sender, receiver)) = (builder.use_current_thread().build().unwrap(), channel());
        pool.spawn(move || sender.send(thread_id()).unwrap());
        assert_eq!(rayon::scope(|_| thread_id()), thread_id());
        assert!(receiver.try_recv().is_err());
        assert_eq!(rayon::yield_now(), Some(Yield::Executed));
        assert_eq!(receiver.try_recv(), Ok(thread_id()));
        assert_eq!(pool.broadcast(|_| thread_id()), [thread_id()]);
    });
}

#[test]
fn jobs_from_outside_start_in_their_order_in_a_fifo_scope() {
    watched(|| {
        let (sender, order) = channel();
        let sender = &sender;
        rayon_pool(1).in_place_scope_fifo(|scope| {
            (0..500).for_each(|n| scope.spawn_fifo(move |_| sender.send(n).unwrap()));
        });
        assert!(order.try_iter().eq(0..500));
    });
}

#[test]
fn a_fine_recursion_runs_every_half_after_a_panic() {
    fn visit(leaves: std::ops::Range<u32>, visited: Count) {
        if leaves.len() > 1 {
            let middle = leaves.start.midpoint(leaves.end);
            let left = || visit(leaves.start..middle, visited);
            rayon::join(left, || visit(middle..leaves.end, visited));
        } else if visited.bump().is_multiple_of(100) {
            throw::<()>(leaves.start);
        }
    }

    watched(|| {
        let visited = Count::new();
        let payload = payload_of(|| rayon_pool(1).install(|| visit(0..4_096, visited)));
        assert_eq!(
            (visited.get(), payload.downcast_ref()),
            (4_096, Some(&99_u32))
        );
    });
}
