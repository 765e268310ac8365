//! Runs a test in each place where a future can be polled, with no set-up of tokio.

use std::panic::resume_unwind;

use support::{hold, with_pool};

/// Runs `test` in `block_on` and as a task, on one worker and on two, idle and all busy. While
/// they are busy spare threads poll the tasks. Those run no jobs, so a test must spawn none.
pub fn everywhere<F>(test: impl Fn() -> F + Copy + Send + 'static)
where
    F: Future<Output = ()> + Send + 'static,
{
    for (workers, busy) in [(1, 0), (1, 1), (2, 0), (2, 2)] {
        println!("in block_on, with {busy} of {workers} workers busy");
        with_pool(workers, move |pool| {
            let _busy = hold(pool, busy);
            pool.block_on(test());
        });
        println!("in a task, with {busy} of {workers} workers busy");
        with_pool(workers, move |pool| {
            let _busy = hold(pool, busy);
            if let Err(error) = pool.spawn(test()).wait() {
                resume_unwind(error.into_panic());
            }
        });
    }
}

/// Runs `test` in `block_on`, where it may block too.
pub fn once(test: impl AsyncFnOnce() + Send + 'static) {
    with_pool(2, |pool| pool.block_on(test()));
}
