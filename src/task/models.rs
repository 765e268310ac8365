//! Models of a task's state word, through the real cell, waker, handle and list. Loom also fails
//! a model that leaks a cell, or frees one twice or too early.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use super::state::{StartAction, TaskState};
use super::{Awaiter, Cause, Job, JoinError, JoinHandle, Kind, Label, Outcome, OwnedTasks};
use super::{Priority, Schedule, Task};
use crate::queue::Slot;
use crate::sleep::Parker;
use crate::sync::model;
use crate::sync::staging::{Plain, Probe, Token, race, race3, sometimes};

/// Stands for a pool. It has room for one task, since no model has more.
#[derive(Default)]
struct Queue(Slot<Task>);

impl Schedule for Queue {
    fn schedule_here(_: *const (), task: Task) -> Option<Task> {
        Some(task)
    }

    fn schedule(self: Arc<Self>, task: Task) {
        assert!(self.0.replace(task).is_none(), "it was queued twice");
    }
}

/// One future, and what runs it.
struct Fixture {
    queue: Arc<Queue>,
    owned: Arc<OwnedTasks>,
    probe: Arc<Probe>,
}

impl Fixture {
    /// The future is queued for its first poll.
    fn queued() -> (Self, JoinHandle<Token>) {
        Self::queued_as(Probe::future)
    }

    /// As `queued`, with a future that is made around the probe's.
    fn queued_as<F>(make: impl FnOnce(&Arc<Probe>) -> F) -> (Self, JoinHandle<Token>)
    where
        F: Future<Output = Token> + Send + 'static,
    {
        let (queue, probe) = (Arc::new(Queue::default()), Probe::new());
        let label = Label::spawned(Kind::Future, Priority::Normal);
        let (task, handle) = super::new(make(&probe), label, None, std::ptr::null());
        queue.0.replace(task);
        let owned = OwnedTasks::new(Arc::downgrade(&queue), None);
        (
            Self {
                queue,
                owned,
                probe,
            },
            handle,
        )
    }

    /// The future has been polled once, and waits.
    fn waiting() -> (Self, JoinHandle<Token>, Waker) {
        let (fixture, handle) = Self::queued();
        fixture.run();
        let waker = fixture.probe.waker();
        (fixture, handle, waker)
    }

    /// The future is queued for its second poll.
    fn woken() -> (Self, JoinHandle<Token>, Waker) {
        let (fixture, handle, waker) = Self::waiting();
        waker.wake_by_ref();
        (fixture, handle, waker)
    }

    /// Runs the future if it is queued, until it waits or ends.
    fn run(&self) {
        let mut next = self.queue.0.take();
        while let Some(task) = next.take() {
            match task.run(&self.owned) {
                Outcome::Idle => {}
                Outcome::Yielded(task) => next = Some(task),
                Outcome::Finished(awaiter) => awaiter.wake(),
            }
        }
    }

    /// Does what shutdown does, and returns whether that dropped the future.
    fn sweep(&self) -> bool {
        let runner = self.owned.claim_for_shutdown();
        let awaiter = runner.map(|runner| runner.cancel(Cause::Shutdown, None));
        awaiter.map(Awaiter::wake).is_some()
    }

    /// How often the future and its output have been dropped.
    fn drops(&self) -> (usize, usize) {
        let probe = &self.probe;
        (probe.future_drops.get(), probe.output_drops.get())
    }
}

/// Whoever awaits a handle.
#[derive(Default)]
struct Listener(Parker);

impl Wake for Listener {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

impl Listener {
    fn poll<T>(self: &Arc<Self>, handle: &mut JoinHandle<T>) -> Poll<Result<T, JoinError>> {
        let waker = Waker::from(Arc::clone(self));
        Pin::new(handle).poll(&mut Context::from_waker(&waker))
    }
}

/// The result of a task that must have finished.
fn result<T>(mut handle: JoinHandle<T>) -> Result<T, JoinError> {
    match Arc::<Listener>::default().poll(&mut handle) {
        Poll::Ready(result) => result,
        Poll::Pending => panic!("the task has not finished"),
    }
}

fn is_cancelled<T>(handle: JoinHandle<T>) -> bool {
    result(handle).is_err_and(|error| error.is_cancelled())
}

/// The future is released and woken while it is queued, being polled, or waiting again.
#[test]
fn a_wake_is_followed_by_a_poll_that_sees_what_the_waker_did() {
    model(4, || {
        let (fixture, handle, waker) = Fixture::woken();
        let release = || {
            fixture.probe.release();
            waker.wake_by_ref();
        };
        race(|| fixture.run(), release);
        fixture.run();
        sometimes("it needed a third poll", fixture.probe.polls.get() == 3);
        assert!(result(handle).is_ok());
    });
}

/// Two threads each wake the future, and then run it if it is queued.
#[test]
fn a_future_is_never_polled_on_two_threads_at_once() {
    model(3, || {
        let (fixture, handle, waker) = Fixture::waiting();
        let wake_and_run = || {
            waker.wake_by_ref();
            fixture.run();
        };
        race(wake_and_run, wake_and_run);
        sometimes("the wakes were merged", fixture.probe.polls.get() == 2);
        assert!(!handle.is_finished());
        assert!(fixture.sweep());
    });
}

/// An abort comes before, during or after a first poll that does not finish.
#[test]
fn abort_drops_a_future_once_and_not_on_its_callers_stack() {
    model(4, || {
        let (fixture, handle) = Fixture::queued();
        race(|| fixture.run(), || handle.abort());
        if let Some(task) = fixture.queue.0.take() {
            assert_eq!(fixture.drops(), (0, 0));
            fixture.queue.0.replace(task);
            fixture.run();
        }
        sometimes("it was never polled", fixture.probe.polls.get() == 0);
        assert!(is_cancelled(handle));
        assert_eq!(fixture.drops(), (1, 0));
    });
}

/// An abort races the poll that finishes the future.
#[test]
fn a_future_that_finishes_before_its_abort_gives_its_result() {
    model(4, || {
        let (fixture, handle) = Fixture::queued();
        fixture.probe.release();
        race(|| fixture.run(), || handle.abort());
        let polls = fixture.probe.polls.get();
        sometimes("the abort came first", polls == 0);
        assert_eq!(is_cancelled(handle), polls == 0);
        assert_eq!(fixture.drops(), (1, polls));
    });
}

/// The handle is polled with one waker and then with another, while the task finishes.
#[test]
fn finishing_wakes_the_waker_that_the_handle_left_last() {
    model(4, || {
        let (fixture, mut handle) = Fixture::queued();
        fixture.probe.release();
        let listeners: [Arc<Listener>; 2] = Default::default();
        let await_it = || {
            let mut polls = listeners.iter().map(|it| it.poll(&mut handle));
            let pending = polls.all(|poll| poll.is_pending());
            sometimes("both polls came first", pending);
            if pending {
                listeners[1].0.park(None);
                assert!(listeners[1].poll(&mut handle).is_ready());
            }
            assert_eq!(fixture.drops(), (1, 1));
        };
        race(await_it, || fixture.run());
        assert!(listeners.iter().all(|it| Arc::strong_count(it) == 1));
    });
}

/// A handle that has left a waker is dropped while the task finishes.
#[test]
fn an_unclaimed_result_and_its_awaiter_are_dropped_once() {
    model(4, || {
        let (fixture, mut handle) = Fixture::queued();
        let listener = Arc::<Listener>::default();
        assert!(listener.poll(&mut handle).is_pending());
        fixture.probe.release();
        race(|| fixture.run(), || drop(handle));
        assert_eq!(fixture.drops(), (1, 1));
        assert_eq!(Arc::strong_count(&listener), 1);
    });
}

/// The runner, the handle and a waker all let go at once, the waker by a wake or by its drop.
#[test]
fn the_last_reference_frees_the_cell() {
    for let_go in [Waker::wake, drop] {
        model(3, move || {
            let (fixture, handle, waker) = Fixture::woken();
            fixture.probe.release();
            race3(|| fixture.run(), || drop(handle), || let_go(waker));
            assert_eq!(fixture.drops(), (1, 1));
            assert_eq!(Arc::strong_count(&fixture.owned), 1);
        });
    }
}

/// Shutdown races with a first poll, so the future may find the list closed when it is bound.
#[test]
fn shutdown_misses_no_future_that_is_about_to_wait() {
    model(4, || {
        let (fixture, handle) = Fixture::queued();
        let ((), swept) = race(|| fixture.run(), || fixture.sweep());
        sometimes("the sweep dropped it", swept);
        sometimes("its poller dropped it", !swept);
        assert!(is_cancelled(handle));
        assert_eq!(fixture.drops(), (1, 0));
    });
}

/// The sweep races a wake and the poll that follows, so it meets the future in every state.
#[test]
fn the_sweep_leaves_only_a_running_future_to_its_runner() {
    model(3, || {
        let (fixture, handle, waker) = Fixture::waiting();
        let (swept, ..) = race3(|| fixture.sweep(), || waker.wake(), || fixture.run());
        sometimes("its runner dropped it", !swept);
        assert!(is_cancelled(handle));
        assert_eq!(fixture.drops(), (1, 0));
    });
}

/// The sweep races the last poll of a detached future, which frees the cell.
#[test]
fn the_sweep_does_not_touch_a_cell_that_has_been_freed() {
    model(4, || {
        let (fixture, handle, waker) = Fixture::woken();
        drop((handle, waker));
        fixture.probe.release();
        let ((), swept) = race(|| fixture.run(), || fixture.sweep());
        sometimes("the sweep came first", swept);
        assert_eq!(fixture.drops().0, 1);
        assert_eq!(Arc::strong_count(&fixture.owned), 1);
    });
}

/// A wake has just queued the future when shutdown drops it, and then the pool itself.
#[test]
fn a_wake_may_find_its_pool_gone() {
    struct Closed;

    impl Schedule for Closed {
        fn schedule_here(_: *const (), task: Task) -> Option<Task> {
            Some(task)
        }

        fn schedule(self: Arc<Self>, _: Task) {}
    }

    model(4, || {
        let (pool, (mut fixture, handle)) = (Arc::new(Closed), Fixture::queued());
        fixture.owned = OwnedTasks::new(Arc::downgrade(&pool), None);
        fixture.run();
        let shut_down = || {
            fixture.sweep();
            drop(pool);
        };
        race(shut_down, || fixture.probe.waker().wake());
        assert!(is_cancelled(handle));
        assert_eq!(fixture.drops(), (1, 0));
    });
}

/// A waiter claims a job out of turn, while a worker starts it from its queue.
#[test]
fn a_job_runs_once_whether_claimed_or_dequeued() {
    model(4, || {
        let (queue, runs) = (Arc::new(Queue::default()), Arc::new(Plain::default()));
        let owned = OwnedTasks::new(Arc::downgrade(&queue), None);
        let (pool, token) = (Arc::as_ptr(&queue).cast(), Token::new(&runs));
        let label = Label::spawned(Kind::Job, Priority::Normal);
        let (task, handle) = super::new(Job::new(|| drop(token)), label, None, pool);
        let finishes = |outcome| matches!(outcome, Outcome::Finished(_));
        let claim = || {
            let runner = handle.claim_job(pool);
            let inline = runner.is_some_and(|runner| finishes(runner.run(&owned)));
            drop(handle);
            inline
        };
        let (inline, dequeued) = race(claim, || finishes(task.run(&owned)));
        sometimes("the worker was first", dequeued);
        assert_ne!(inline, dequeued);
        assert_eq!(runs.get(), 1);
    });
}

/// A poll wakes another task and then its own, while a second thread wakes it too.
#[test]
fn a_poll_that_wakes_itself_is_followed_by_another() {
    model(4, || {
        let (other, _other_handle, other_waker) = Fixture::waiting();
        let (fixture, _handle) = Fixture::queued_as(|probe| {
            let (probe, mut future) = (Arc::clone(probe), Box::pin(probe.future()));
            poll_fn(move |cx| {
                if probe.polls.get() == 1 {
                    other_waker.wake_by_ref();
                    cx.waker().wake_by_ref();
                }
                future.as_mut().poll(cx)
            })
        });
        fixture.run();
        let waker = fixture.probe.waker();
        waker.wake_by_ref();
        race(|| fixture.run(), || waker.wake_by_ref());
        fixture.run();
        other.run();
        assert!(matches!(fixture.probe.polls.get(), 3 | 4));
        sometimes("the wakes were merged", fixture.probe.polls.get() == 3);
        assert_eq!(other.probe.polls.get(), 2);
        assert!(fixture.sweep() && other.sweep());
    });
}

/// The handle marks the state word while the task is queued and started.
#[test]
fn the_marks_in_the_state_word_overwrite_nothing() {
    model(4, || {
        let state = TaskState::new(Label::spawned(Kind::Future, Priority::Normal));
        assert!(!state.was_rescued());
        let queue_and_start = || {
            state.set_rescued();
            assert!(state.was_rescued());
            assert!(matches!(state.start(), StartAction::Poll));
        };
        assert!(race(queue_and_start, || state.yield_once()).1);
        assert!(state.is_claimed() && !state.yield_once() && !state.is_inherited());
    });
}
