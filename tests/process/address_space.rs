//! Under a limit on address space, spare threads leave the program at least half.
//!
//! Sanitizer builds leave these out: their runtime cannot live with such a limit.

use skua::{JoinHandle, Pool};

use crate::linux::status_field;
use support::child::isolated;
use support::*;

/// Half of it is more than 512 stacks of 2 MiB, so then only their arenas can fill it.
const ROOM: usize = 3 << 30;

/// Lets the process map only `room` more bytes, or with `None` as much as it may ask for.
pub fn leave_room(room: Option<usize>) {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: the pointer is to a live `rlimit`, for the call to write.
    let read = unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    limit.rlim_cur = room.map_or(limit.rlim_max, |room| {
        (status_field("/proc/self", "VmSize:").unwrap() << 10) + room as u64
    });
    // SAFETY: the pointer is to a live `rlimit`, for the call to read.
    let written = unsafe { libc::setrlimit(libc::RLIMIT_AS, &raw const limit) };
    assert_eq!((read, written), (0, 0));
}

/// Starts more blocking calls than there is room for, which wait for `release`.
fn flood(pool: &Pool, release: Gate) -> Vec<JoinHandle<()>> {
    let call = |_| pool.spawn_blocking(move || release.wait());
    (0..1024).map(call).collect()
}

/// Checks for half of the room, once every thread has begun and so has its arena.
fn assert_half_is_left(pools: &[(Pool, Census)]) {
    for (pool, census) in pools {
        until(|| census.alive() == pool.metrics().threads);
    }
    Vec::<u8>::new().try_reserve_exact(ROOM / 2).unwrap();
}

#[test]
fn blocking_calls_leave_half_and_all_of_them_run() {
    isolated(|| {
        let (pools, release) = ([counted(workers(2).stack_size(2 << 20))], Gate::new());
        leave_room(Some(ROOM));
        let _release = on_drop(move || release.open());
        let calls = flood(&pools[0].0, release);
        assert_half_is_left(&pools);
        assert!(pools[0].0.metrics().threads > 8);
        release.open();
        results(calls);
    });
}

#[cfg(feature = "tokio")]
#[test]
fn tokios_blocking_calls_leave_half_too_and_all_of_them_run() {
    isolated(|| {
        let (release, started) = (Gate::new(), Count::new());
        let _release = on_drop(move || release.open());
        leave_room(Some(2 * ROOM));
        let pool = workers(1)
            .stack_size(32 << 20)
            .tokio_workers(1)
            .build()
            .unwrap();
        let ours = flood(&pool, release);
        let call = move || {
            started.bump();
            release.wait();
        };
        let spawn = |_| tokio::task::spawn_blocking(call);
        let tokios = pool.install(|| Vec::from_iter((0..512).map(spawn)));
        started.wait_for(2);
        linger();
        // The pool's first threads have taken a little of the room.
        Vec::<u8>::new().try_reserve_exact(ROOM / 8 * 7).unwrap();
        release.open();
        results(ours);
        pool.block_on(futures::future::try_join_all(tokios))
            .unwrap();
    });
}

#[test]
fn several_pools_share_the_half_and_each_gets_a_thread() {
    isolated(|| {
        let (pools, release) = ([(); 3].map(|()| counted(workers(1))), Gate::new());
        leave_room(Some(ROOM));
        let _release = on_drop(move || release.open());
        let calls = pools.each_ref().map(|(pool, _)| flood(pool, release));
        assert_half_is_left(&pools);
        release.open();
        results(calls.into_iter().flatten());
    });
}

#[test]
fn stand_ins_and_standbys_start_when_blocking_calls_have_had_their_share() {
    isolated(|| {
        let (pool, release) = (workers(2).build().unwrap(), Gate::new());
        leave_room(Some(ROOM));
        let _release = on_drop(move || release.open());
        flood(&pool, release);

        for _ in 0..2 {
            pool.spawn_job(move || skua::block_on(release.opened()));
        }
        release.wait_for_futures(2);
        let _held = hold(&pool, 2);
        let polls = Count::new();
        results([(); 2].map(|()| pool.spawn(async move { polls.meet(2) })));
    });
}

#[test]
fn threads_that_end_give_their_share_back() {
    isolated(|| {
        leave_room(Some(ROOM));
        for _ in 0..20 {
            let (pool, calls) = (
                workers(1).stack_size(32 << 20).build().unwrap(),
                Count::new(),
            );
            results([(); 3].map(|()| pool.spawn_blocking(move || calls.meet(3))));
        }
    });
}
