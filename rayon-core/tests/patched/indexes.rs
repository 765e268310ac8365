//! rayon's closures run only on workers, each of which has an index of its own.

use std::sync::Mutex;
use std::thread::{self, ThreadId};

use rayon::prelude::*;

use support::shapes::work;
use support::*;

/// Callers of every sort share a pool whose workers keep blocking, and so keep being replaced.
#[test]
fn each_index_belongs_to_one_thread_whoever_calls() {
    with_pool(2, |pool| {
        let owners: &'static [Mutex<Option<ThreadId>>; 2] = Box::leak(Box::default());
        let item = move |n: u32| {
            let mut owner = owners[rayon::current_thread_index().unwrap()]
                .try_lock()
                .unwrap();
            assert_eq!(*owner.get_or_insert(thread_id()), thread_id());
            skua::block_in_place(|| work(u64::from(n % 3) * 20));
        };
        let calls = move || {
            (0..40).into_par_iter().for_each(item);
            rayon::scope(|s| (0..10).for_each(|n| s.spawn(move |_| item(n))));
            rayon::in_place_scope(|s| (0..10).for_each(|n| s.spawn(move |_| item(n))));
        };
        let tasks = Kind::ALL.map(|kind| kind.spawn(pool.handle(), calls));
        thread::scope(|threads| {
            threads.spawn(|| pool.install(calls));
            threads.spawn(|| pool.install(|| skua::par::for_each(0..8, |_| calls())));
        });
        results(tasks);
    });
}

#[test]
fn a_spawn_waits_for_a_worker_though_a_stand_in_is_free() {
    with_pool(1, |pool| {
        let (sender, indexes) = std::sync::mpsc::channel();
        pool.run(|| {
            rayon::spawn(move || sender.send(rayon::current_thread_index()).unwrap());
            let of_stand_in = skua::block_on(skua::spawn_job(rayon::current_thread_index));
            assert_eq!(of_stand_in.unwrap(), None);
            skua::block_in_place(linger);
        });
        assert_eq!(indexes.recv(), Ok(Some(0)));
    });
}

#[test]
fn skuas_loops_inside_rayons_have_an_index_too() {
    watched(|| {
        let item = |_| assert!(rayon::current_thread_index().is_some());
        crate::rayon_pool(2).install(|| skua::par::for_each(0..1_000, item));
    });
}

#[test]
fn the_handlers_run_with_the_workers_index() {
    watched(|| {
        let seen = Count::new();
        let handler = move |index| {
            assert_eq!(rayon::current_thread_index(), Some(index));
            assert_eq!(rayon::join(|| 1, || 2), (1, 2));
            seen.bump();
        };
        let builder = rayon::ThreadPoolBuilder::new().num_threads(3);
        drop(builder.start_handler(handler).exit_handler(handler).build());
        seen.wait_for(6);
    });
}
