//! `spawn_blocking` starts at once below its limit, queues at it, and takes no worker.

use support::*;

#[test]
fn blocking_calls_start_at_once_while_every_worker_is_busy() {
    with_serial_pool(|pool| {
        let _held = hold(pool, 1);
        // The second round finds idle threads, and needs new ones as well.
        for count in [20, 40] {
            let all = Count::new();
            results((0..count).map(|_| pool.spawn_blocking(move || all.meet(count))));
        }
    });
}

#[test]
fn a_blocking_call_takes_no_worker() {
    with_serial_pool(|pool| {
        let both = Count::new();
        let call = pool.spawn_blocking(move || both.meet(2));
        both.wait_for(1);
        results([pool.spawn_job(move || both.meet(2)), call]);
    });
}

#[test]
fn blocking_calls_queue_at_the_limit() {
    watched(|| {
        let limits = [(workers(1).max_blocking(3), 3), (workers(1), 512)];
        for (builder, limit) in limits {
            let pool = builder.build().unwrap();
            let (started, release) = (Count::new(), Gate::new());
            let call = move || {
                started.bump();
                release.wait();
            };
            let calls = Vec::from_iter((0..limit + 5).map(|_| pool.spawn_blocking(call)));
            started.wait_for(limit);
            linger();
            let at_once = started.get();
            release.open();
            results(calls);
            assert_eq!(at_once, limit);
        }
    });
}

#[test]
fn a_blocking_call_starts_while_the_other_spare_threads_are_at_their_limits() {
    watched(|| {
        let pool = workers(1).max_stand_ins(1).max_blocking(1).build().unwrap();
        let release = Gate::new();
        for _ in 0..2 {
            pool.spawn_job(move || skua::block_on(release.opened()));
        }
        release.wait_for_futures(2);
        let all = Count::new();
        let long_poll = pool.spawn(async move { all.meet(2) });
        all.wait_for(1);
        results([pool.spawn_blocking(move || all.meet(2)), long_poll]);
        release.open();
    });
}
