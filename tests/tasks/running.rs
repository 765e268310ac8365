//! Every task runs to its end once, and no wake is lost.

use std::future::poll_fn;
use std::pin::pin;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::SeqCst};
use std::sync::mpsc;
use std::task::{Poll, Waker};
use std::thread;

use futures::channel::oneshot;
use futures::task::SpawnExt;
use skua::{Handle, Pool};

use support::*;

fn each_task_runs_once(handle: &Handle) {
    for kind in Kind::ALL {
        let count = if kind == Kind::Blocking { 50 } else { 3000 };
        let runs = Count::new();
        let tasks = (0..count).map(|index| {
            kind.spawn(handle, move || {
                runs.bump();
                index
            })
        });
        assert_eq!(results(tasks), Vec::from_iter(0..count), "{kind:?}");
        assert_eq!(runs.get(), count, "{kind:?}");
    }
}

#[test]
fn every_task_runs_once_and_gives_its_own_result() {
    everywhere(|| each_task_runs_once(&Handle::current()));
}

#[test]
fn tasks_spawned_by_many_threads_at_once_run_once() {
    with_pool(2, |pool| {
        thread::scope(|threads| {
            for _ in 0..4 {
                threads.spawn(|| each_task_runs_once(pool.handle()));
            }
        });
    });
}

#[test]
fn a_boxed_closure_is_a_job() {
    with_pool(1, |pool| {
        let job: Box<dyn FnOnce() -> u8 + Send> = Box::new(|| 7);
        assert_eq!(pool.spawn_job(job).wait().unwrap(), 7);
    });
}

#[test]
fn tasks_of_any_size_and_alignment_keep_their_data() {
    #[repr(align(256))]
    struct Aligned(u8);

    fn round_trip<const N: usize>(pool: &Pool) {
        for kind in Kind::ALL {
            let bytes = [N as u8; N];
            let tasks = (0..20).map(|_| kind.spawn(pool.handle(), move || bytes));
            assert_eq!(results(tasks), [bytes; 20]);
        }
    }

    with_pool(2, |pool| {
        round_trip::<0>(pool);
        round_trip::<33>(pool);
        round_trip::<250>(pool);
        round_trip::<1000>(pool);
        round_trip::<9001>(pool);
        let tasks = (0..20).map(|_| {
            pool.spawn(async {
                let value = Aligned(1);
                skua::yield_now().await;
                ((&raw const value).addr() % 256, value.0)
            })
        });
        assert_eq!(results(tasks), [(0, 1); 20]);
    });
}

#[test]
fn block_on_needs_neither_send_nor_static() {
    with_pool(1, |pool| {
        let local = Rc::new(5);
        let output = pool.block_on(async {
            let two = skua::spawn(async { 2 }).await.unwrap();
            Rc::new(*local + two)
        });
        assert_eq!(*output, 7);
    });
}

#[test]
fn a_handle_is_a_spawner_of_the_futures_crate() {
    with_pool(1, |pool| {
        let output = pool.handle().spawn_with_handle(async { thread_id() });
        assert_ne!(pool.block_on(output.unwrap()), thread_id());
    });
}

#[test]
fn yield_now_is_pending_once() {
    with_pool(1, |pool| {
        let count_polls = || async {
            let (mut polls, mut yielding) = (0, pin!(skua::yield_now()));
            poll_fn(|cx| {
                polls += 1;
                yielding.as_mut().poll(cx)
            })
            .await;
            polls
        };
        assert_eq!(pool.spawn(count_polls()).wait().unwrap(), 2);
        assert_eq!(pool.block_on(count_polls()), 2);
        assert_eq!(futures::executor::block_on(count_polls()), 2);
    });
}

#[test]
fn no_wake_from_a_foreign_thread_is_lost() {
    async fn ask(questions: mpsc::Sender<oneshot::Sender<()>>) {
        for _ in 0..500 {
            let (question, answer) = oneshot::channel();
            questions.send(question).unwrap();
            answer.await.unwrap();
        }
    }

    with_each_size(|pool| {
        let (send, questions) = mpsc::channel();
        let task = pool.spawn(ask(send.clone()));
        let answerer = thread::spawn(|| questions.into_iter().flat_map(|q| q.send(())).count());
        pool.block_on(ask(send));
        task.wait().unwrap();
        assert_eq!(answerer.join().unwrap(), 1000);
    });
}

#[test]
fn no_wake_from_any_kind_of_task_of_any_pool_is_lost() {
    with_serial_pool(|pool| {
        let other = pool_of(1);
        for waker in [pool, &other] {
            for kind in Kind::ALL {
                let gate = Gate::new();
                let task = pool.spawn(gate.opened());
                gate.wait_for_futures(1);
                kind.spawn(waker.handle(), move || gate.open());
                task.wait().unwrap();
            }
        }
    });
}

#[test]
fn a_wake_during_a_poll_brings_another_poll() {
    with_each_size(|pool| {
        let mut woken = false;
        let task = pool.spawn(poll_fn(move |cx| {
            if std::mem::replace(&mut woken, true) {
                return Poll::Ready(());
            }
            let waker = cx.waker().clone();
            thread::spawn(|| waker.wake()).join().unwrap();
            Poll::Pending
        }));
        task.wait().unwrap();
    });
}

#[test]
fn a_future_is_never_polled_on_two_threads_at_once() {
    with_each_size(|pool| {
        let (send, waker) = mpsc::channel();
        let (polling, polls) = (AtomicBool::new(false), Count::new());
        let task = pool.spawn(poll_fn(move |cx| {
            assert!(!polling.swap(true, SeqCst), "two polls overlap");
            let poll = polls.bump();
            if poll == 1 {
                send.send(cx.waker().clone()).unwrap();
            }
            cx.waker().wake_by_ref();
            if poll % 500 == 0 {
                linger();
            }
            polling.store(false, SeqCst);
            if poll < 1000 {
                Poll::Pending
            } else {
                Poll::Ready(())
            }
        }));
        let waker: Waker = waker.recv().unwrap();
        until(|| {
            let clone = waker.clone();
            pool.spawn_job(|| clone.wake());
            waker.wake_by_ref();
            task.is_finished()
        });
        task.wait().unwrap();
        assert_eq!(polls.get(), 1000);
    });
}

#[test]
fn a_finished_future_is_not_polled_again() {
    with_serial_pool(|pool| {
        let polls = Count::new();
        let task = pool.spawn(poll_fn(move |cx| {
            polls.bump();
            cx.waker().wake_by_ref();
            Poll::Ready(cx.waker().clone())
        }));
        task.wait().unwrap().wake();
        pool.spawn(skua::yield_now()).wait().unwrap();
        assert_eq!(polls.get(), 1);
    });
}

#[test]
fn a_caller_from_outside_never_polls_a_spawned_or_scoped_future() {
    with_serial_pool(|pool| {
        let (send, pollers) = mpsc::channel();
        let report = || {
            let send = send.clone();
            async move { send.send(thread_id()).unwrap() }
        };
        let with_the_worker_held = |wait: &(dyn Fn() + Sync)| {
            let held = hold(pool, 1);
            let caller = thread::scope(|threads| {
                let caller = threads.spawn(|| pool.install(wait)).thread().id();
                linger();
                drop(held);
                caller
            });
            assert_ne!(pollers.recv().unwrap(), caller);
        };
        with_the_worker_held(&|| skua::spawn(report()).wait().unwrap());
        with_the_worker_held(&|| skua::block_on(skua::spawn(report())).unwrap());
        with_the_worker_held(&|| skua::scope(|scope| scope.spawn(report())));
    });
}

/// crossbeam 726
#[test]
fn each_entry_runs_once_when_a_deque_grows_among_thieves() {
    everywhere(|| {
        for burst in [100, 1000, 20_000] {
            let runs: Vec<_> = (0..burst).map(|_| AtomicU8::new(0)).collect();
            skua::scope(|scope| {
                for run in &runs {
                    scope.spawn_job(|| _ = run.fetch_add(1, SeqCst));
                }
            });
            assert!(runs.into_iter().all(|run| run.into_inner() == 1));
        }
    });
}
