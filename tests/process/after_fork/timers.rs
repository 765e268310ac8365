//! Timers start afresh in the child of a `fork`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::thread;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::executor::block_on;
use skua::time::{Sleep, sleep};

use support::child::isolated;
use support::*;

const SHORT: Duration = Duration::from_millis(1);

/// After this a child that hangs is ended.
const PATIENCE_SECS: u32 = 60;

/// Runs `body` in a forked child, and fails if that does.
fn forked(body: impl FnOnce()) {
    // SAFETY: the child runs only `body`, and leaves without returning to the harness.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(PATIENCE_SECS);
            libc::_exit(catch_unwind(AssertUnwindSafe(body)).is_err().into());
        }
        let mut status = -1;
        assert_eq!(libc::waitpid(child, &raw mut status, 0), child);
        assert_eq!(status, 0, "the child failed or hung");
    }
}

fn armed(duration: Duration) -> Pin<Box<Sleep>> {
    loop {
        let mut timer = Box::pin(sleep(duration));
        if timer.as_mut().now_or_never().is_none() {
            return timer;
        }
    }
}

fn sleeps() {
    let start = Instant::now();
    block_on(sleep(SHORT));
    assert!(start.elapsed() >= SHORT);
}

#[test]
fn new_timers_fire_in_each_generation() {
    isolated(|| {
        sleeps();
        forked(|| {
            sleeps();
            forked(sleeps);
        });
        sleeps();
    });
}

#[test]
fn a_timer_fires_while_an_inherited_pool_is_current() {
    isolated(|| pool_of(1).install(|| forked(sleeps)));
}

#[test]
fn an_inherited_timer_can_be_polled_reset_and_dropped() {
    fn check() {
        let [mut sooner, dropped] = [HOUR; 2].map(armed);
        let [polled, mut later] = [50 * SHORT; 2].map(armed);
        forked(|| {
            drop(dropped);
            sooner.as_mut().reset(Instant::now() + SHORT);
            let deadline = later.deadline() + 5 * SHORT;
            later.as_mut().reset(deadline);
            for mut timer in [sooner, polled, later] {
                block_on(timer.as_mut());
                assert!(Instant::now() >= timer.deadline());
            }
        });
    }
    isolated(|| {
        check();
        pool_of(1).install(check);
    });
}

#[test]
fn no_lock_is_needed_that_another_thread_held_at_the_fork() {
    isolated(|| {
        let (started, done) = (Gate::new(), Gate::new());
        sleeps();
        thread::scope(|scope| {
            let _done = on_drop(|| done.open());
            // It allocates nothing, since a sanitizer's allocator may not survive a `fork`.
            let _same_bucket = armed(Duration::MAX);
            scope.spawn(|| {
                started.open();
                while !done.is_open() {
                    assert_eq!(sleep(Duration::MAX).now_or_never(), None);
                }
            });
            started.wait();
            for _ in 0..50 {
                let inherited = armed(Duration::MAX);
                forked(|| {
                    drop(inherited);
                    sleeps();
                });
            }
        });
    });
}
