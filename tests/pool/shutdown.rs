//! Dropping a pool cancels what has not started, waits for what has, and joins the threads.

use std::future::pending;
use std::thread;
use std::time::Duration;

use futures::channel::oneshot;
use skua::JoinHandle;

use support::forks::Fork;
use support::*;

#[test]
fn drop_cancels_every_future_and_joins_every_thread() {
    watched(|| {
        for count in SIZES {
            let ((pool, census), drops) = (counted(workers(count)), Count::new());
            let parked = [(); 20].map(|()| park(pool.handle(), drops.token()).0);
            let busy = pool.spawn(holding(drops.token(), restless(Gate::new())));
            let asleep = pool.spawn(holding(drops.token(), skua::time::sleep(HOUR)));
            pool.spawn(holding(drops.token(), pending::<()>()));
            drop(pool);
            assert_eq!((drops.get(), census.alive()), (23, 0));
            assert!(parked.into_iter().chain([busy, asleep]).all(is_cancelled));
        }
    });
}

#[test]
fn drop_cancels_unstarted_tasks_before_it_waits_for_running_ones() {
    watched(|| {
        let pool = workers(1).standby(0).max_blocking(1).build().unwrap();
        let (started, drops) = (Count::new(), Count::new());
        let queue_behind_itself = move |kind: Kind| {
            started.meet(2);
            // Two, as a worker keeps its newest task apart from the others.
            let spawn = || kind.spawn(&skua::Handle::current(), owning(drops.token()));
            let queued = [spawn(), spawn()];
            started.bump();
            drops.wait_for(7);
            queued
        };
        let running = [Kind::Job, Kind::Blocking]
            .map(|kind| kind.spawn(pool.handle(), move || queue_behind_itself(kind)));
        started.wait_for(4);
        let queued = Kind::ALL.map(|kind| kind.spawn(pool.handle(), owning(drops.token())));
        drop(pool);
        assert!(
            results(running)
                .into_iter()
                .flatten()
                .chain(queued)
                .all(is_cancelled)
        );
    });
}

#[test]
fn drop_waits_for_running_tasks_which_give_their_results() {
    watched(|| {
        for kind in Kind::ALL {
            let (pool, census) = counted(workers(1));
            let task = hold_until_shutdown(&pool, kind);
            drop(pool);
            assert_eq!((task.is_finished(), census.alive()), (true, 0), "{kind:?}");
            task.wait().unwrap();
        }
    });
}

#[test]
fn drop_joins_standbys_and_stand_ins() {
    watched(|| {
        let (pool, census) = counted(workers(1));
        inside(&pool, || skua::block_on(skua::spawn_job(|| ()))).unwrap();
        hold_until_shutdown(&pool, Kind::Job);
        hold_until_shutdown(&pool, Kind::Future);
        drop(pool);
        assert_eq!(census.alive(), 0);
    });
}

/// Starts `work` in a task of `kind`, drops the pool, and returns how the task ended.
/// `work` gets a closure that lets the drop begin, and returns once it has.
fn across_a_shutdown<T: Send + 'static>(
    count: usize,
    kind: Kind,
    work: impl FnOnce(&(dyn Fn() + Sync)) -> T + Send + 'static,
) -> T {
    let pool = pool_of(count);
    let (ready, stopping) = (Gate::new(), shutdown_gate(&pool));
    let task = kind.spawn(pool.handle(), move || {
        work(&|| {
            ready.open();
            stopping.wait();
        })
    });
    ready.wait();
    drop(pool);
    task.wait().unwrap()
}

#[test]
fn a_future_that_is_being_polled_during_the_drop_is_cancelled_after_that_poll() {
    watched(|| {
        for polled_before in [false, true] {
            let (pool, drops) = (pool_of(1), Count::new());
            let (polling, stopping) = (Gate::new(), shutdown_gate(&pool));
            let task = pool.spawn(holding(drops.token(), async move {
                if polled_before {
                    skua::yield_now().await;
                }
                polling.open();
                stopping.wait();
                linger();
                pending::<()>().await;
            }));
            polling.wait();
            drop(pool);
            assert_eq!(drops.get(), 1);
            assert!(is_cancelled(task));
        }
    });
}

#[test]
fn halves_items_and_scoped_jobs_are_never_cancelled() {
    for count in SIZES {
        Fork::each(|fork| {
            watched(move || {
                let ran = Count::new();
                across_a_shutdown(count, Kind::Job, move |shut_down| {
                    fork.run(500, |_| {
                        shut_down();
                        ran.bump();
                    });
                    fork.run(500, |_| _ = ran.bump());
                });
                assert_eq!(ran.get(), 1000);
            });
        });
    }
}

#[test]
fn the_forks_of_an_outside_caller_finish_across_the_drop() {
    Fork::each(|fork| {
        watched(move || {
            let (pool, ran) = (pool_of(2), Count::new());
            let (handle, stopping) = (pool.handle().clone(), shutdown_gate(&pool));
            let part = move |_| {
                ran.bump();
                stopping.wait();
            };
            let caller = thread::spawn(move || handle.install(|| fork.run(500, part)));
            ran.wait_for(2);
            drop(pool);
            caller.join().unwrap();
            assert_eq!(ran.get(), 500);
        });
    });
}

#[test]
fn a_running_task_that_waits_for_a_cancelled_one_goes_on() {
    watched(|| {
        for kind in Kind::ALL {
            let (pool, waiting) = (pool_of(1), Gate::new());
            let task = kind.spawn(pool.handle(), move || {
                is_cancelled(skua::spawn(waiting.opened()))
            });
            waiting.wait_for_futures(1);
            drop(pool);
            waiting.open();
            assert!(task.wait().unwrap());
        }
    });
}

/// tokio 4862
#[test]
fn a_timer_that_a_running_closure_waits_on_fires_across_the_drop() {
    watched(|| {
        for kind in Kind::ALL {
            across_a_shutdown(1, kind, |shut_down| {
                let timer = || skua::time::sleep(Duration::from_millis(40));
                skua::block_on(async { futures::join!(timer(), async { shut_down() }) });
                skua::block_on(timer());
            });
        }
    });
}

#[test]
fn a_scope_whose_futures_the_drop_cancelled_panics_after_they_are_dropped() {
    for count in SIZES {
        watched(move || {
            let drops = Count::new();
            let (text, dropped) = across_a_shutdown(count, Kind::Job, move |shut_down| {
                let text = panic_of(|| {
                    skua::scope(|scope| {
                        scope.spawn(holding((on_drop(linger), drops.token()), pending()));
                        shut_down();
                    });
                });
                (text, drops.get())
            });
            assert!(names_the_shutdown(&text), "{text}");
            assert_eq!(dropped, 1);
        });
    }
}

#[test]
fn a_destructor_may_spawn_and_fork_during_the_shutdown() {
    watched(|| {
        let (pool, (send, seen)) = (pool_of(1), std::sync::mpsc::channel());
        let handle = pool.handle().clone();
        let busy_destructor = on_drop(move || {
            let cancelled = Kind::ALL.map(|kind| is_cancelled(kind.spawn(&handle, || ())));
            send.send((cancelled, handle.install(|| fibonacci(10))))
                .unwrap();
        });
        park(pool.handle(), busy_destructor);
        drop(pool);
        assert_eq!(seen.try_recv(), Ok(([true; 3], 55)));
    });
}

/// tokio 4724
#[test]
fn two_tasks_that_await_each_other_are_both_freed() {
    watched(|| {
        let (pool, drops, awaiting) = (pool_of(2), Count::new(), Count::new());
        let [(to_a, a), (to_b, b)] = [(); 2].map(|()| {
            let (send, other) = oneshot::channel::<JoinHandle<()>>();
            let task = pool.spawn(holding(drops.token(), async move {
                _ = futures::join!(other.await.unwrap(), async { awaiting.bump() });
            }));
            (send, task)
        });
        assert!(to_a.send(b).is_ok() && to_b.send(a).is_ok());
        awaiting.wait_for(2);
        drop(pool);
        assert_eq!(drops.get(), 2);
    });
}

#[test]
fn shutdown_timeout_is_true_once_every_thread_has_ended() {
    watched(|| {
        for limit in [HOUR, Duration::MAX] {
            let (pool, census) = counted(workers(2));
            hold_until_shutdown(&pool, Kind::Job);
            assert!(pool.shutdown_timeout(limit));
            assert_eq!(census.alive(), 0);
        }
    });
}

#[test]
fn shutdown_timeout_is_false_and_leaves_a_busy_thread_to_end() {
    watched(|| {
        for kind in Kind::ALL {
            let ((pool, census), steps) = (counted(workers(1)), Count::new());
            let (parked, _waker) = park(pool.handle(), ());
            let busy = kind.spawn(pool.handle(), move || steps.meet(2));
            steps.wait_for(1);
            assert!(!pool.shutdown_timeout(Duration::from_millis(5)));
            assert!(is_cancelled(parked));
            steps.bump();
            busy.wait().unwrap();
            until(|| census.alive() == 0);
        }
    });
}

#[test]
fn shutdown_timeout_does_not_wait_out_the_destructor_of_a_thread_local() {
    thread_local!(static KEPT: std::cell::Cell<Option<Box<dyn Send>>> = const { std::cell::Cell::new(None) });
    watched(|| {
        let (pool, steps) = (pool_of(1), Count::new());
        inside(&pool, move || {
            KEPT.set(Some(Box::new(on_drop(move || steps.meet(2)))))
        });
        assert!(!pool.shutdown_timeout(Duration::from_millis(100)));
        steps.meet(2);
    });
}
