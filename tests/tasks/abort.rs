//! `abort` cancels a task at a safe point, and never on its caller's stack.

use std::future::{pending, poll_fn};
use std::sync::{Arc, Mutex, mpsc};
use std::task::Poll;

use skua::JoinHandle;

use support::*;

#[test]
fn abort_skips_a_task_that_has_not_started() {
    watched(|| {
        for kind in Kind::ALL {
            let pool = workers(1).standby(0).max_blocking(1).build().unwrap();
            let (busy, release, drops) = (Count::new(), Gate::new(), Count::new());
            kind.spawn(pool.handle(), move || {
                busy.bump();
                release.wait();
            });
            busy.wait_for(1);
            let token = drops.token();
            let task = kind.spawn(pool.handle(), move || (busy.bump(), token));
            task.abort();
            release.open();
            assert!(is_cancelled(task), "{kind:?}");
            assert_eq!((busy.get(), drops.get()), (1, 1), "{kind:?}");
        }
    });
}

#[test]
fn wait_on_a_worker_does_not_run_an_aborted_job() {
    with_serial_pool(|pool| {
        inside(pool, || {
            let job = skua::spawn_job(|| ());
            job.abort();
            assert!(is_cancelled(job));
        });
    });
}

/// tokio 5750
#[test]
fn the_handle_of_an_aborted_future_resolves_after_the_drop() {
    with_each_size(|pool| {
        let resource = Arc::new(());
        let (task, _waker) = park(pool.handle(), (on_drop(linger), resource.clone()));
        task.abort();
        assert!(pool.block_on(task).unwrap_err().is_cancelled());
        assert_eq!(Arc::strong_count(&resource), 1);
    });
}

#[test]
fn a_future_aborted_in_a_poll_is_dropped_after_it_and_not_polled_again() {
    with_pool(2, |pool| {
        let (polls, drops, aborted) = (Count::new(), Count::new(), Gate::new());
        let long_poll = poll_fn(move |cx| {
            polls.bump();
            cx.waker().wake_by_ref();
            aborted.wait();
            Poll::<()>::Pending
        });
        let task = pool.spawn(holding(drops.token(), long_poll));
        polls.wait_for(1);
        task.abort();
        linger();
        let during_the_poll = (drops.get(), task.is_finished());
        aborted.open();
        assert_eq!(during_the_poll, (0, false));
        assert!(is_cancelled(task));
        assert_eq!((polls.get(), drops.get()), (1, 1));
    });
}

#[test]
fn a_task_that_finishes_first_gives_its_result() {
    with_pool(1, |pool| {
        for kind in Kind::ALL {
            let steps = Count::new();
            let running = kind.spawn(pool.handle(), move || steps.meet(2));
            steps.wait_for(1);
            running.abort();
            steps.bump();
            running.wait().unwrap();

            let finished = kind.spawn(pool.handle(), || 7);
            until(|| finished.is_finished());
            finished.abort();
            assert_eq!(finished.wait().unwrap(), 7);
        }
    });
}

#[test]
fn a_future_may_abort_itself() {
    with_pool(1, |pool| {
        let (send, own_handle) = mpsc::channel::<Arc<JoinHandle<()>>>();
        let task = Arc::new(pool.spawn(async move {
            own_handle.recv().unwrap().abort();
            pending().await
        }));
        send.send(task.clone()).unwrap();
        until(|| task.is_finished());
        assert!(is_cancelled(Arc::into_inner(task).unwrap()));
    });
}

#[test]
fn abort_never_runs_the_destructor_on_its_callers_stack() {
    everywhere(|| {
        for polled in [false, true] {
            let lock = Arc::new(Mutex::new(()));
            let shared = lock.clone();
            let takes_the_lock = on_drop(move || drop(shared.lock()));
            let task = if polled {
                park(&skua::Handle::current(), takes_the_lock).0
            } else {
                skua::spawn(holding(takes_the_lock, pending()))
            };
            let guard = lock.lock().unwrap();
            task.abort();
            task.abort();
            drop(guard);
            assert!(is_cancelled(task));
        }
    });
}

#[test]
fn an_abort_that_races_the_task_drops_everything_once() {
    with_each_size(|pool| {
        let (captures, made, outputs) = (Count::new(), Count::new(), Count::new());
        let output = move || (made.bump(), outputs.token());
        let tasks = (0..2000).map(|round| {
            let capture = captures.token();
            let task = match round % 2 {
                0 => pool.spawn_job(move || {
                    drop(capture);
                    output()
                }),
                _ => pool.spawn(holding(capture, async move {
                    skua::yield_now().await;
                    output()
                })),
            };
            (0..round % 200).for_each(|_| std::hint::spin_loop());
            task.abort();
            task
        });
        let finished = Vec::from_iter(tasks)
            .into_iter()
            .flat_map(JoinHandle::wait)
            .count();
        assert_eq!(captures.get(), 2000);
        assert_eq!([made.get(), outputs.get()], [finished; 2]);
    });
}

#[test]
fn abort_on_drop_aborts_when_the_handle_is_dropped_and_no_sooner() {
    with_pool(1, |pool| {
        let drops = Count::new();
        let task = park(pool.handle(), drops.token()).0.abort_on_drop();
        linger();
        assert_eq!(drops.get(), 0);
        drop(task);
        pool.wait_idle();
        assert_eq!(drops.get(), 1);
    });
}

#[test]
fn a_handle_that_aborts_on_drop_still_gives_the_result() {
    with_pool(1, |pool| {
        let task = || pool.spawn(skua::yield_now()).abort_on_drop();
        task().wait().unwrap();
        pool.block_on(task()).unwrap();
    });
}
