//! What `std::task` and `Future::poll` promise, for the wakers that skua hands out and for the
//! futures that it offers to other executors.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::BoxFuture;
use skua::{Pool, time};

use support::{HOUR, own_waker, pool_of, watched, with_pool};

/// Runs a future to its end.
type Driver = fn(&Pool, BoxFuture<'static, ()>);

/// Every call that makes a waker.
const DRIVERS: [Driver; 3] = [
    |pool, future| pool.block_on(future),
    |pool, future| pool.spawn(future).wait().unwrap(),
    |pool, future| pool.install(|| skua::scope(|scope| scope.spawn(future))),
];

/// Runs `test` for each driver, with a new pool.
fn with_each_driver(test: fn(Pool, Driver)) {
    watched(move || {
        for driver in DRIVERS {
            test(pool_of(2), driver);
        }
    });
}

/// Runs a future that is pending after `at_first_poll`, and ready at its second poll. Returns its
/// count of polls, which goes on counting if it is polled after that.
fn poll_twice(
    pool: &Pool,
    drive: Driver,
    at_first_poll: impl FnOnce(&Waker) + Send + 'static,
) -> Arc<AtomicUsize> {
    let polls = Arc::new(AtomicUsize::new(0));
    let (counter, mut at_first_poll) = (Arc::clone(&polls), Some(at_first_poll));
    let future = poll_fn(move |context| {
        counter.fetch_add(1, Ordering::Relaxed);
        let Some(call) = at_first_poll.take() else {
            return Poll::Ready(());
        };
        call(context.waker());
        Poll::Pending
    });
    drive(pool, future.boxed());
    polls
}

/// Wakes in every way that there is.
fn wake_by_all_means(waker: &Waker) {
    let clone = waker.clone();
    waker.wake_by_ref();
    clone.wake_by_ref();
    drop(clone.clone());
    clone.wake();
}

#[test]
fn wakes_during_a_poll_bring_another_poll() {
    with_each_driver(|pool, drive| {
        let polls = poll_twice(&pool, drive, wake_by_all_means);
        assert_eq!(polls.load(Ordering::Relaxed), 2);
    });
}

#[test]
fn a_borrowed_waker_works_from_many_threads_at_once() {
    with_each_driver(|pool, drive| {
        let polls = poll_twice(&pool, drive, |waker| {
            thread::scope(|scope| {
                for _ in 0..4 {
                    scope.spawn(|| wake_by_all_means(waker));
                }
            });
        });
        assert_eq!(polls.load(Ordering::Relaxed), 2);
    });
}

#[test]
fn a_clone_wakes_from_another_thread() {
    with_each_driver(|pool, drive| {
        let (sender, receiver) = mpsc::channel::<Waker>();
        let waking = thread::spawn(move || receiver.recv().unwrap().wake());
        let polls = poll_twice(&pool, drive, move |waker| {
            sender.send(waker.clone()).unwrap()
        });
        waking.join().unwrap();
        assert_eq!(polls.load(Ordering::Relaxed), 2);
    });
}

#[test]
fn a_waker_outlives_its_future_and_its_pool_and_polls_nothing() {
    with_each_driver(|pool, drive| {
        let (sender, receiver) = mpsc::channel();
        let polls = poll_twice(&pool, drive, move |waker| {
            sender.send(waker.clone()).unwrap();
            waker.wake_by_ref();
        });
        let stale = receiver.recv().unwrap();
        wake_by_all_means(&stale);
        pool.wait_idle();
        drop(pool);
        wake_by_all_means(&stale);
        assert_eq!(polls.load(Ordering::Relaxed), 2);
        assert_eq!(
            Arc::strong_count(&polls),
            1,
            "a waker kept the future alive"
        );
    });
}

/// `will_wake` may say no to any pair, but channels then replace their waker at every poll.
#[test]
fn will_wake_knows_a_clone_from_an_earlier_poll_and_no_other_tasks_waker() {
    with_each_driver(|pool, drive| {
        let compare = async {
            let earlier = own_waker().await;
            let foreign = skua::spawn(own_waker()).await.unwrap();
            skua::yield_now().await;
            let verdicts = poll_fn(|context| {
                Poll::Ready([&earlier, &foreign].map(|waker| waker.will_wake(context.waker())))
            });
            assert_eq!(verdicts.await, [true, false]);
        };
        drive(&pool, compare.boxed());
    });
}

/// A waker of another executor's, which reports its name when it is woken.
struct Named {
    name: &'static str,
    woken: mpsc::Sender<&'static str>,
}

impl Wake for Named {
    fn wake(self: Arc<Self>) {
        _ = self.woken.send(self.name);
    }
}

/// Polls `future` once with a waker for each name, and expects it to be pending. The receiver
/// tells which are woken, and ends when all are dropped.
fn poll_as(
    mut future: Pin<&mut impl Future>,
    names: &[&'static str],
) -> mpsc::Receiver<&'static str> {
    let (woken, wakes) = mpsc::channel();
    for &name in names {
        let woken = woken.clone();
        let waker = Waker::from(Arc::new(Named { name, woken }));
        assert!(
            future
                .as_mut()
                .poll(&mut Context::from_waker(&waker))
                .is_pending()
        );
    }
    wakes
}

#[test]
fn a_join_handle_wakes_its_latest_waker_and_releases_them_all() {
    with_pool(2, |pool| {
        let (gate, opened) = oneshot::channel();
        let mut task = pool.spawn(opened);
        let wakes = poll_as(Pin::new(&mut task), &["earlier", "latest"]);
        gate.send(7).unwrap();
        assert_eq!(wakes.recv(), Ok("latest"));
        assert_eq!(task.now_or_never().unwrap().unwrap(), Ok(7));
        assert_eq!(wakes.recv(), Err(mpsc::RecvError));
    });
}

#[test]
fn a_sleep_wakes_its_latest_waker_and_releases_them_all() {
    with_pool(2, |pool| {
        let mut sleep = Box::pin(time::sleep(HOUR));
        let wakes = pool.install(|| poll_as(sleep.as_mut(), &["earlier", "latest"]));
        sleep
            .as_mut()
            .reset(Instant::now() + Duration::from_millis(1));
        assert_eq!(wakes.recv(), Ok("latest"));
        pool.block_on(sleep);
        assert_eq!(wakes.recv(), Err(mpsc::RecvError));
    });
}

#[test]
fn yield_now_wakes_another_executors_waker() {
    let mut yielding = pin!(skua::yield_now());
    let wakes = poll_as(yielding.as_mut(), &["yielder"]);
    assert_eq!(wakes.try_recv(), Ok("yielder"));
    assert_eq!(yielding.now_or_never(), Some(()));
}
