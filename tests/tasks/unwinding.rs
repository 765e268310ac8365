//! What a panic cuts short is dropped while the thread is panicking, as it is in serial code. So a
//! transaction rolls back, and a mutex is poisoned.

use std::future::pending;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use futures::future;

use support::shapes::PRIORITIES;
use support::*;

/// A guard, and whether its thread was panicking when it was dropped.
fn guard() -> (impl Send, Receiver<bool>) {
    let (report, panicking) = mpsc::channel();
    let guard = on_drop(move || _ = report.send(thread::panicking()));
    (guard, panicking)
}

/// Joins a future that holds `guard` with one that panics after `yields`. No `async` block is
/// around the two, since the unwind itself would drop what that holds.
fn doomed(guard: impl Send, yields: usize) -> impl Future<Output = ()> + Send {
    let failing = async move {
        for _ in 0..yields {
            skua::yield_now().await;
        }
        boom::<()>();
    };
    let both = future::join(holding(guard, pending::<()>()), failing);
    future::FutureExt::map(both, drop)
}

#[test]
fn the_rest_of_a_future_that_panicked_sees_the_panic() {
    with_each_size(|pool| {
        for (yields, priority) in PRIORITIES.into_iter().enumerate() {
            let (guard, panicking) = guard();
            let task = pool.with_priority(priority).spawn(doomed(guard, yields));
            assert_eq!(message(&*task.wait().unwrap_err().into_panic()), BOOM);
            assert_eq!(panicking.try_recv(), Ok(true));
        }
    });
}

#[test]
fn so_does_that_of_a_detached_future_on_a_standby() {
    with_pool(1, |pool| {
        let (_held, (guard, panicking)) = (hold(pool, 1), guard());
        pool.spawn(doomed(guard, 1));
        assert_eq!(panicking.recv(), Ok(true));
    });
}

#[test]
fn the_rest_of_a_scoped_future_that_panicked_sees_the_panic() {
    everywhere(|| {
        let (guard, panicking) = guard();
        let scope = || skua::scope(|scope| scope.spawn(doomed(guard, 1)));
        assert_eq!(panic_of(scope), BOOM);
        assert_eq!(panicking.try_recv(), Ok(true));
    });
}

#[test]
fn the_skipped_half_of_a_join_sees_the_panic() {
    fn skip_a_half() {
        let (guard, panicking) = guard();
        assert_eq!(panic_of(|| skua::join(boom::<()>, owning(guard))), BOOM);
        assert_eq!(panicking.try_recv(), Ok(true));
    }
    with_serial_pool(|pool| {
        inside(pool, skip_a_half);
        let _held = hold(pool, 1);
        pool.install(skip_a_half);
    });
}

#[test]
fn the_result_of_a_half_sees_the_panic_of_the_other() {
    with_a_thief(|| {
        let (both, (guard, panicking)) = (Count::new(), guard());
        let succeed = || (both.meet(2), guard);
        let fail = || (both.meet(2), boom::<()>());
        assert_eq!(panic_of(|| skua::join(succeed, fail)), BOOM);
        assert_eq!(panicking.try_recv(), Ok(true));
    });
}

#[test]
fn a_future_that_is_aborted_after_another_panicked_sees_no_panic() {
    with_serial_pool(|pool| {
        let (guard, panicking) = guard();
        let (task, _) = park(pool.handle(), guard);
        assert!(pool.spawn(doomed((), 0)).wait().is_err());
        task.abort();
        assert_eq!(panicking.recv(), Ok(false));
    });
}
