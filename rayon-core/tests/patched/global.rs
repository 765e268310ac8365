//! rayon's global pool is skua's, unless it is asked to be another. Each test has its own process.

use std::thread::ThreadId;

use rayon::ThreadPoolBuilder;

use support::child::isolated;
use support::*;

fn is_shared() -> bool {
    let of_rayon: Vec<ThreadId> = rayon::broadcast(|_| thread_id());
    of_rayon.contains(&skua::Handle::current().run(thread_id))
}

fn start_skua(workers: usize) {
    skua::Pool::builder()
        .workers(workers)
        .build_global()
        .unwrap();
}

fn set_rayon_num_threads(value: &str) {
    #[allow(unsafe_code)]
    // SAFETY: the test has its own process, whose other threads are only waiting for it.
    unsafe {
        std::env::set_var("RAYON_NUM_THREADS", value);
    }
}

#[test]
fn rayon_uses_the_global_pool_that_skua_has_started() {
    isolated(|| {
        start_skua(3);
        assert_eq!(rayon::current_num_threads(), 3);
        assert!(is_shared());
        assert!(ThreadPoolBuilder::new().build_global().is_err());
    });
}

#[test]
fn build_global_sets_up_skuas_pool_too() {
    isolated(|| {
        let builder = ThreadPoolBuilder::new().num_threads(3);
        let builder = builder.thread_name(|index| format!("mine-{index}"));
        builder.build_global().unwrap();
        assert_eq!(skua::workers(), 3);
        assert!(
            skua::spawn_job(thread_name)
                .wait()
                .unwrap()
                .starts_with("mine-")
        );
        skua::block_on(skua::time::sleep(std::time::Duration::from_millis(1)));
    });
}

#[test]
fn build_global_shares_a_running_pool_that_fits() {
    isolated(|| {
        start_skua(3);
        ThreadPoolBuilder::new()
            .num_threads(3)
            .build_global()
            .unwrap();
        assert!(is_shared());
    });
}

#[test]
fn build_global_gets_another_pool_if_the_running_one_does_not_fit() {
    isolated(|| {
        start_skua(3);
        ThreadPoolBuilder::new()
            .num_threads(1)
            .build_global()
            .unwrap();
        assert!(!is_shared());
        let inside_rayon = || rayon::scope(|_| (rayon::current_num_threads(), thread_id()));
        let from_a_job = skua::spawn_job(inside_rayon).wait().unwrap();
        assert_eq!(from_a_job, (1, inside_rayon().1));
        assert_eq!(
            skua::spawn_job(rayon::current_thread_index).wait().unwrap(),
            None
        );
    });
}

#[test]
fn rayon_num_threads_sizes_the_shared_pool() {
    isolated(|| {
        set_rayon_num_threads("5");
        assert_eq!((rayon::current_num_threads(), skua::workers()), (5, 5));
        assert_eq!(crate::rayon_pool(0).current_num_threads(), 5);
    });
}

#[test]
fn rayon_num_threads_holds_after_skua_has_started() {
    isolated(|| {
        set_rayon_num_threads("1");
        start_skua(3);
        assert_eq!((rayon::current_num_threads(), skua::workers()), (1, 3));
    });
}

#[test]
fn a_global_pool_of_only_the_calling_thread_leaves_skua_its_workers() {
    isolated(|| {
        let builder = ThreadPoolBuilder::new().num_threads(1);
        builder.use_current_thread().build_global().unwrap();
        assert_eq!(
            rayon::join(thread_id, thread_id),
            (thread_id(), thread_id())
        );
        assert_ne!(skua::spawn_job(thread_id).wait().unwrap(), thread_id());
    });
}

#[test]
fn a_job_from_before_build_global_does_not_shut_the_pool_down() {
    isolated(|| {
        start_skua(1);
        let (go, pool) = (Gate::new(), skua::Handle::current());
        let (finished, has_finished) = std::sync::mpsc::channel();
        skua::Handle::current().run(|| {
            rayon::spawn(move || {
                go.wait();
                finished.send(()).unwrap();
            });
        });
        ThreadPoolBuilder::new().build_global().unwrap();
        go.open();
        has_finished.recv().unwrap();
        // The only worker has left the job once it runs this.
        pool.run(|| ());
        assert_eq!(pool.spawn_job(|| 7).wait().unwrap(), 7);
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_child_can_use_rayon_although_its_parent_was_setting_it_up() {
    isolated(|| {
        let (is_starting, forked) = (Gate::new(), Gate::new());
        let builder = ThreadPoolBuilder::new().spawn_handler(move |worker| {
            is_starting.open();
            forked.wait();
            std::thread::Builder::new().spawn(|| worker.run()).map(drop)
        });
        std::thread::scope(|threads| {
            threads.spawn(|| {
                is_starting.wait();
                forking::in_a_child(|| assert_eq!(rayon::join(|| 1, || 2), (1, 2)));
                forked.open();
            });
            builder.build_global().unwrap();
        });
    });
}
