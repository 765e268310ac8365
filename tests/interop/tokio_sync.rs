//! The parts of tokio that need no runtime: `tokio::sync`, `task_local!` and `select!`.

use std::sync::Arc;

use futures::future;
use skua::Pool;
use tokio::sync::{Barrier, Mutex, Notify, Semaphore, broadcast, mpsc, oneshot, watch};

use crate::placement::across_workers;
use support::{pool_of, watched, with_pool};

const TASKS: usize = 16;

tokio::task_local! {
    static REQUEST: usize;
}

/// Runs `TASKS` futures from `make` beside `driver`, on a pool that knows no tokio runtime.
fn run_tasks<F>(make: impl FnMut(usize) -> F, driver: impl Future<Output = ()>) -> Vec<F::Output>
where
    F: Future<Output: Send> + Send + 'static,
{
    let pool = pool_of(4);
    let tasks: Vec<_> = (0..TASKS).map(make).map(|task| pool.spawn(task)).collect();
    pool.block_on(driver);
    pool.block_on(future::try_join_all(tasks)).unwrap()
}

#[test]
fn a_mutex_excludes_other_tasks_across_an_await() {
    watched(|| {
        let counter = Arc::new(Mutex::new(0));
        let increment = |_| {
            let counter = Arc::clone(&counter);
            async move {
                let mut count = counter.lock().await;
                let seen = *count;
                *count = skua::spawn_job(move || seen + 1).await.unwrap();
            }
        };
        run_tasks(increment, async {});
        assert_eq!(*counter.blocking_lock(), TASKS);
    });
}

#[test]
fn a_barrier_gathers_more_tasks_than_there_are_workers() {
    watched(|| {
        let barrier = Arc::new(Barrier::new(TASKS));
        let arrive = |_| {
            let barrier = Arc::clone(&barrier);
            async move { usize::from(barrier.wait().await.is_leader()) }
        };
        assert_eq!(run_tasks(arrive, async {}).iter().sum::<usize>(), 1);
    });
}

#[test]
fn broadcast_and_watch_reach_every_task() {
    watched(|| {
        let (news, _) = broadcast::channel(1);
        let (state, _) = watch::channel(0);
        let listen = |_| {
            let (mut news, mut state) = (news.subscribe(), state.subscribe());
            async move {
                state.changed().await.unwrap();
                (news.recv().await.unwrap(), *state.borrow())
            }
        };
        let heard = run_tasks(listen, async {
            state.send(1).unwrap();
            news.send("extra").unwrap();
        });
        assert_eq!(heard, [("extra", 1); TASKS]);
    });
}

#[test]
fn mpsc_and_oneshot_carry_requests_and_replies() {
    watched(|| {
        let (requests, mut inbox) = mpsc::channel(1);
        let ask = |number: usize| {
            let requests = requests.clone();
            async move {
                let (reply, answer) = oneshot::channel();
                requests.send((number, reply)).await.unwrap();
                answer.await.unwrap()
            }
        };
        let answers = run_tasks(ask, async {
            for _ in 0..TASKS {
                let (number, reply) = inbox.recv().await.unwrap();
                reply.send(2 * number).unwrap();
            }
        });
        assert!(answers.into_iter().eq((0..TASKS).map(|number| 2 * number)));
    });
}

#[test]
fn an_aborted_task_has_returned_its_permit_when_its_handle_resolves() {
    watched(|| {
        let (semaphore, acquired) = (Arc::new(Semaphore::new(1)), Arc::new(Notify::new()));
        let pool = pool_of(2);
        let mut holder = pool.spawn({
            let (semaphore, acquired) = (Arc::clone(&semaphore), Arc::clone(&acquired));
            async move {
                let _permit = semaphore.acquire().await.unwrap();
                acquired.notify_one();
                future::pending::<()>().await;
            }
        });
        pool.block_on(async {
            tokio::select! {
                _ = &mut holder => panic!("the holder never ends by itself"),
                () = acquired.notified() => assert_eq!(semaphore.available_permits(), 0),
            }
            holder.abort();
            assert!(holder.await.unwrap_err().is_cancelled());
            assert_eq!(semaphore.available_permits(), 1);
        });
    });
}

#[test]
fn a_task_local_follows_its_future_to_another_worker() {
    watched(|| {
        let seen = across_workers(Pool::builder(), |crossing| {
            REQUEST.scope(7, async {
                let before = REQUEST.get();
                crossing.cross().await;
                (before, REQUEST.get())
            })
        });
        assert_eq!(seen, (7, 7));
    });
}

/// The value lives in a thread-local during a poll, so a waiter that ran another task on its own
/// stack would show it to that task.
#[test]
fn a_task_local_is_hidden_from_a_future_that_its_owner_waits_for() {
    with_pool(1, |pool| {
        let parent = pool.spawn(REQUEST.scope(7, async {
            let child = skua::spawn(async { REQUEST.try_with(|&request| request).ok() });
            (child.wait().unwrap(), REQUEST.get())
        }));
        assert_eq!(parent.wait().unwrap(), (None, 7));
    });
}
