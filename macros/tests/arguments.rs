//! The pool that each argument gives, and what `main` does with a global pool of another kind.

use std::panic::catch_unwind;
use std::thread::available_parallelism;

use skua::{Builder, Handle};
use tokio::runtime::{self, RuntimeFlavor};

use support::child::{isolated, with_workers_variable};
use support::{message, workers};

/// The current pool's workers, and tokio's.
fn counts() -> (usize, usize) {
    let tokio = runtime::Handle::current();
    let tokio_workers = match tokio.runtime_flavor() {
        RuntimeFlavor::MultiThread => tokio.metrics().num_workers(),
        _ => 0,
    };
    (Handle::current().metrics().workers, tokio_workers)
}

#[skua::test(worker_threads = 3)]
async fn worker_threads_is_workers() {
    assert_eq!(counts(), (3, 0));
}

#[skua::test(flavor = "current_thread", workers = 2, start_paused = false)]
async fn the_defaults_may_be_spelled_out() {
    assert_eq!(counts(), (2, 0));
}

#[skua::test(flavor = "multi_thread", worker_threads = 3, start_paused = false)]
async fn multi_thread_gives_tokio_as_many_workers() {
    assert_eq!(counts(), (3, 3));
}

#[skua::main]
async fn any_pool() -> (usize, usize) {
    counts()
}

#[skua::main(workers = 1)]
async fn one_worker() -> (usize, usize) {
    counts()
}

#[skua::main(flavor = "multi_thread")]
async fn multi_thread() -> (usize, usize) {
    counts()
}

#[skua::main(flavor = "current_thread")]
async fn current_thread() -> (usize, usize) {
    counts()
}

#[test]
fn multi_thread_follows_the_variable_and_the_default() {
    // The first call has the global pool, and the second a pool of its own.
    let both_calls = || [multi_thread(), multi_thread()];
    with_workers_variable(" 5 ", move || assert_eq!(both_calls(), [(5, 5); 2]));
    isolated(move || {
        let cores = available_parallelism().unwrap().get();
        assert_eq!(both_calls(), [(cores, cores); 2]);
    });
}

#[test]
fn multi_thread_quotes_a_bad_variable() {
    with_workers_variable("many", || {
        let message = message(&*catch_unwind(multi_thread).unwrap_err()).to_owned();
        assert!(message.contains("SKUA_WORKERS"), "{message}");
        assert!(message.contains("\"many\""), "{message}");
    });
}

#[test]
fn multi_thread_takes_a_global_pool_that_fits() {
    isolated(|| {
        workers(7).tokio_workers(7).build_global().unwrap();
        assert_eq!(multi_thread(), (7, 7));
    });
}

#[test]
fn an_argument_that_is_left_out_accepts_any_global_pool() {
    isolated(|| {
        workers(3).tokio_workers(2).build_global().unwrap();
        assert_eq!(any_pool(), (3, 2));
    });
}

/// Checks that `main` panics with `complaint` each time, and leaves the global pool running.
fn refuses<T: 'static>(main: fn() -> T, global: Builder, complaint: &'static str) {
    isolated(move || {
        global.build_global().unwrap();
        let global = Handle::current();
        for _ in 0..2 {
            let payload = catch_unwind(main).err().expect("main has run");
            let message = message(&*payload);
            assert!(message.contains("running already"), "{message}");
            assert!(message.contains(complaint), "{message}");
            assert_eq!(global.spawn_job(|| 7).wait().unwrap(), 7);
        }
    });
}

#[test]
fn main_refuses_a_global_pool_of_another_size() {
    let complaint = "with `workers(5)`, but the attribute asks for `workers(1)`";
    refuses(one_worker, workers(5), complaint);
}

#[test]
fn multi_thread_refuses_a_global_pool_without_tokios_workers() {
    let complaint = "with `tokio_workers(0)`, but the attribute asks for `tokio_workers(3)`";
    refuses(multi_thread, workers(3), complaint);
}

#[test]
fn multi_thread_refuses_a_global_pool_with_too_few_of_them() {
    refuses(
        multi_thread,
        workers(3).tokio_workers(1),
        "tokio_workers(1)",
    );
}

#[test]
fn current_thread_refuses_a_global_pool_with_tokios_workers() {
    refuses(
        current_thread,
        workers(3).tokio_workers(3),
        "tokio_workers(0)",
    );
}

#[test]
fn a_paused_main_refuses_a_global_pool_on_the_real_clock() {
    #[skua::main(start_paused = true)]
    async fn main() {}
    refuses(main, workers(1), "asks for `start_paused(true)`");
}

#[test]
fn a_main_on_the_real_clock_refuses_a_paused_global_pool() {
    #[skua::main(start_paused = false)]
    async fn main() {}
    refuses(
        main,
        workers(1).start_paused(true),
        "asks for `start_paused(false)`",
    );
}
