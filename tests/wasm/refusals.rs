//! What needs a thread or a clock fails at once, and names the cause.

use std::io::ErrorKind;
use std::time::Duration;

use skua::{Handle, JoinSet, Pool, time};

const NO_THREADS: Option<&str> = Some("this target has no threads");

/// std's own words.
const NO_CLOCK: Option<&str> = Some("time not implemented on this platform");

crate::cases! {
    no_pool_can_be_built: None,
    block_on: NO_THREADS,
    spawn: NO_THREADS,
    spawn_job: NO_THREADS,
    spawn_blocking: NO_THREADS,
    spawn_in_a_set: NO_THREADS,
    spawn_job_inside_a_loop: NO_THREADS,
    a_handle_inside_a_scope: NO_THREADS,
    a_scoped_future: NO_THREADS,
    sleep: NO_CLOCK,
    timeout: NO_CLOCK,
    interval: NO_CLOCK,
}

fn no_pool_can_be_built() {
    let errors = [
        Pool::new().unwrap_err(),
        Pool::builder().workers(1).build().unwrap_err(),
        Pool::builder().build_global().unwrap_err(),
    ];
    for error in errors {
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert!(error.to_string().contains(NO_THREADS.unwrap()), "{error}");
    }
    assert_eq!(skua::scope(|_| skua::join(|| 1, || 2)), (1, 2));
}

fn block_on() {
    skua::block_on(async {});
}

fn spawn() {
    drop(skua::spawn(async {}));
}

fn spawn_job() {
    drop(skua::spawn_job(|| ()));
}

fn spawn_blocking() {
    drop(skua::spawn_blocking(|| ()));
}

fn spawn_in_a_set() {
    JoinSet::new().spawn_job(|| ());
}

fn spawn_job_inside_a_loop() {
    skua::par::for_each(0..2, |_| spawn_job());
}

fn a_handle_inside_a_scope() {
    skua::scope(|_| drop(Handle::current()));
}

fn a_scoped_future() {
    skua::scope(|s| s.spawn(async {}));
}

fn sleep() {
    drop(time::sleep(Duration::from_secs(1)));
}

fn timeout() {
    drop(time::timeout(Duration::from_secs(1), async {}));
}

fn interval() {
    drop(time::interval(Duration::from_secs(1)));
}
