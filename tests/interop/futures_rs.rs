//! The `futures` crate: channels, streams, combinators with wakers of their own, and `Spawn`.

use std::pin::pin;
use std::time::Duration;

use futures::channel::{mpsc, oneshot};
use futures::stream::{self, FuturesUnordered};
use futures::task::{Spawn, SpawnExt};
use futures::{FutureExt, SinkExt, StreamExt, future, select};
use skua::time;

use support::{pool_of, watched, with_pool};

/// Enough messages that both ends of a small channel wait many times.
const MESSAGES: u32 = 1_000;

#[test]
fn a_bounded_channel_delivers_each_senders_messages_in_order() {
    with_pool(2, |pool| {
        let (sender, receiver) = mpsc::channel(0);
        for name in ["left", "right"] {
            let messages = stream::iter(0..MESSAGES).map(move |number| Ok((name, number)));
            pool.spawn(messages.forward(sender.clone()));
        }
        drop(sender);

        let mut received: Vec<_> = pool.spawn(receiver.collect()).wait().unwrap();
        received.sort_by_key(|&(name, _)| name);
        let numbers = received.into_iter().map(|(_, number)| number);
        assert!(numbers.eq((0..MESSAGES).chain(0..MESSAGES)));
    });
}

#[test]
fn aborting_a_task_closes_its_channels() {
    with_pool(2, |pool| {
        let (mut sender, mut receiver) = mpsc::channel(0);
        let task = pool.spawn(async move {
            sender.send("started").await.unwrap();
            future::pending::<()>().await;
        });
        assert_eq!(pool.block_on(receiver.next()), Some("started"));
        task.abort();
        assert_eq!(pool.block_on(receiver.next()), None);
    });
}

#[test]
fn a_buffered_stream_of_jobs_keeps_its_order() {
    watched(|| {
        let squares = stream::iter(0..MESSAGES)
            .map(|number| skua::spawn_job(move || number * number))
            .buffered(8)
            .map(Result::unwrap);
        let squares: Vec<u32> = pool_of(2).spawn(squares.collect()).wait().unwrap();
        assert!(squares.into_iter().eq((0..MESSAGES).map(|n| n * n)));
    });
}

#[test]
fn futures_unordered_yields_handles_as_their_tasks_finish() {
    with_pool(2, |pool| {
        let (gates, mut tasks): (Vec<_>, FuturesUnordered<_>) = (0..100)
            .map(|_| oneshot::channel())
            .map(|(gate, opened)| (gate, pool.spawn(opened)))
            .unzip();
        let collector = pool.spawn(async move {
            assert!(futures::poll!(tasks.next()).is_pending());
            for (number, gate) in gates.into_iter().enumerate().rev() {
                gate.send(number).unwrap();
                assert_eq!(tasks.next().await.unwrap().unwrap(), Ok(number));
            }
            assert!(tasks.is_empty());
        });
        collector.wait().unwrap();
    });
}

#[test]
fn select_takes_the_ready_branch_and_leaves_the_other_usable() {
    watched(|| {
        pool_of(2).block_on(async {
            let (gate, opened) = oneshot::channel();
            let mut task = skua::spawn(opened).fuse();
            select! {
                _ = task => panic!("the task's gate is shut"),
                () = time::sleep(Duration::from_millis(1)).fuse() => gate.send(7).unwrap(),
            }
            select! {
                result = task => assert_eq!(result.unwrap(), Ok(7)),
                () = time::sleep(Duration::MAX).fuse() => panic!("an endless sleep ended"),
            }
        });
    });
}

#[test]
fn an_interval_is_a_stream_of_ticks_on_its_grid() {
    watched(|| {
        let period = Duration::from_millis(1);
        let ticks = pin!(time::interval(period).take(5));
        let ticks: Vec<_> = pool_of(2).block_on(ticks.collect());
        assert_eq!(ticks.len(), 5);
        for pair in ticks.windows(2) {
            assert!(pair[0] < pair[1]);
            assert_eq!((pair[1] - pair[0]).as_nanos() % period.as_nanos(), 0);
        }
    });
}

#[test]
fn a_shared_future_wakes_every_task_that_awaits_it() {
    with_pool(2, |pool| {
        let (gate, opened) = oneshot::channel();
        let shared = opened.shared();
        let tasks: Vec<_> = (0..10).map(|_| pool.spawn(shared.clone())).collect();
        pool.spawn_job(|| gate.send(7));
        let results = pool.block_on(future::try_join_all(tasks));
        assert_eq!(results.unwrap(), [Ok(7); 10]);
    });
}

#[test]
fn a_handle_spawns_on_its_own_pool_as_a_spawn_object() {
    with_pool(3, |pool| {
        let spawner: &dyn Spawn = pool.handle();
        assert!(spawner.status().is_ok());
        let before = pool.metrics().spawned;
        let workers =
            spawner.spawn_with_handle(async { skua::Handle::current().metrics().workers });
        assert_eq!(futures::executor::block_on(workers.unwrap()), 3);
        assert_eq!(pool.metrics().spawned, before + 1);
    });
}

/// `Spawn::spawn_obj` promises that a future it accepts is run to completion.
#[test]
fn spawn_reports_a_pool_that_has_shut_down() {
    watched(|| {
        let handle = pool_of(2).handle().clone();
        assert!(handle.status().unwrap_err().is_shutdown());
        assert!(
            SpawnExt::spawn(&handle, async {})
                .unwrap_err()
                .is_shutdown()
        );
    });
}
