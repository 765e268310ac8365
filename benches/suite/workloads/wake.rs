//! Waking tasks that already exist. The channels belong to no executor.

use std::fmt::Write;
use std::hint::black_box;
use std::mem;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use futures::channel::mpsc;
use futures::{SinkExt, StreamExt};
use tokio::sync::{Notify, watch};

use super::{crowd, total};
use crate::suite::contenders::Executor;
use crate::suite::measure::cost_since;

const HUNG_UP: &str = "the other end of the channel is gone";

/// Many tasks do nothing but yield. The cost is for one yield.
pub fn yields<E: Executor>() -> f64 {
    const TASKS: usize = 200;
    const YIELDS: usize = 1_000;

    crowd::<E, _>(TASKS, YIELDS, || async {
        let mut count = 0;
        while count < YIELDS {
            E::yield_now().await;
            count += 1;
        }
        count
    })
}

/// Pairs of tasks pass a counter to and fro. The cost is for one round trip.
pub fn ping_pong<E: Executor>() -> f64 {
    const PAIRS: usize = 32;
    const ROUND_TRIPS: usize = 1_000;

    crowd::<E, _>(PAIRS, ROUND_TRIPS, || async {
        let (pong, mut pongs) = mpsc::unbounded();
        let ping = responder::<E>(move |count| pong.unbounded_send(count).expect(HUNG_UP));
        let mut count = 0;
        for _ in 0..ROUND_TRIPS {
            ping.unbounded_send(count).expect(HUNG_UP);
            count = pongs.next().await.expect(HUNG_UP);
        }
        count
    })
}

/// A plain thread wakes a task, and blocks until it answers. The cost is for one round trip.
pub fn foreign<E: Executor>() -> f64 {
    foreign_of::<E>(500)
}

/// [`foreign`] with any number of round trips.
pub(super) fn foreign_of<E: Executor>(round_trips: usize) -> f64 {
    let (pong, pongs) = std::sync::mpsc::channel();
    let ping = responder::<E>(move |count| pong.send(count).expect(HUNG_UP));
    let start = Instant::now();
    for count in 0..round_trips {
        ping.unbounded_send(count).expect(HUNG_UP);
        assert_eq!(pongs.recv(), Ok(count + 1));
    }
    cost_since(start, round_trips)
}

/// Spawns a task that calls `reply` with the successor of every number sent to it.
fn responder<E: Executor>(reply: impl Fn(usize) + Send + 'static) -> mpsc::UnboundedSender<usize> {
    let (sender, mut numbers) = mpsc::unbounded::<usize>();
    E::spawn_detached(async move {
        while let Some(number) = numbers.next().await {
            reply(number + 1);
        }
    });
    sender
}

/// Messages go from a source through a line of tasks to a sink. The cost is for one message's
/// whole journey.
pub fn pipeline<E: Executor>() -> f64 {
    const STAGES: usize = 8;
    const MESSAGES: usize = 20_000;
    /// Small enough that every stage often waits, both for a message and for room.
    const CAPACITY: usize = 64;

    E::run(async {
        let start = Instant::now();
        let (mut source, mut tail) = mpsc::channel(CAPACITY);
        for _ in 0..STAGES {
            let (mut output, next) = mpsc::channel(CAPACITY);
            let mut input = mem::replace(&mut tail, next);
            E::spawn_detached(async move {
                while let Some(message) = input.next().await {
                    output.send(message + 1).await.expect(HUNG_UP);
                }
            });
        }
        E::spawn_detached(async move {
            for message in 0..MESSAGES {
                source.send(message).await.expect(HUNG_UP);
            }
        });
        for message in 0..MESSAGES {
            assert_eq!(tail.next().await, Some(message + STAGES));
        }
        cost_since(start, MESSAGES)
    })
}

/// Many tasks each grow a `String` at every change of a `watch`, so the workers call `realloc` all
/// the time. Another task makes each change once all have seen the last. The cost is
/// for one task's answer to one change.
pub fn watchers<E: Executor>() -> f64 {
    const TASKS: usize = 100;
    const CHANGES: usize = 50;
    const FIELDS: usize = 10;

    let (sender, receiver) = watch::channel(0);
    let shared = Arc::new((AtomicUsize::new(0), Notify::new()));
    let watcher = |seed: usize| {
        let (mut receiver, shared) = (receiver.clone(), Arc::clone(&shared));
        E::spawn(async move {
            let (answers, all_answered) = &*shared;
            let mut random = fastrand::Rng::with_seed(seed as u64);
            let mut seen = 0;
            while receiver.changed().await.is_ok() {
                seen += 1;
                assert_eq!(*receiver.borrow(), seen);
                let mut line = String::new();
                for field in 0..FIELDS {
                    write!(line, " {field}={}", random.u64(..)).expect("a string has room");
                }
                black_box(line);
                if answers.fetch_add(1, Relaxed) + 1 == seen * TASKS {
                    all_answered.notify_one();
                }
            }
            seen
        })
    };
    let watchers = (0..TASKS).map(watcher).collect();

    E::run(async move {
        let (_, all_answered) = &*shared;
        let start = Instant::now();
        for change in 1..=CHANGES {
            sender.send(change).expect(HUNG_UP);
            all_answered.notified().await;
        }
        let cost = cost_since(start, TASKS * CHANGES);
        drop(sender);
        assert_eq!(total(watchers).await, TASKS * CHANGES);
        cost
    })
}
