//! Starting and ending tasks. Every cost is for one task.

use std::sync::Barrier;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use futures::channel::oneshot;

use super::{sum_below, total};
use crate::suite::contenders::{Executor, Sets};
use crate::suite::measure::cost_since;

const TASKS: usize = 10_000;

/// A task spawns them all, and then awaits each.
pub fn local<E: Executor>() -> f64 {
    local_of::<E>(TASKS)
}

/// [`local`] with any number of tasks.
pub fn local_of<E: Executor>(tasks: usize) -> f64 {
    E::run(spawn_then_await::<E>(tasks))
}

/// A thread outside the pool spawns them all, and then awaits each.
pub fn remote<E: Executor>() -> f64 {
    E::block_on(spawn_then_await::<E>(TASKS))
}

/// A thread outside the pool spawns them all, keeps no handle, and waits for the last to run.
pub fn detached<E: Executor>() -> f64 {
    // Statics, so that the spawning thread does not share a reference count with the tasks.
    static DONE: AtomicUsize = AtomicUsize::new(0);
    static END: Barrier = Barrier::new(2);

    let start = Instant::now();
    for _ in 0..TASKS {
        E::spawn_detached(async {
            if DONE.fetch_add(1, Relaxed) + 1 == TASKS {
                END.wait();
            }
        });
    }
    END.wait();
    let cost = cost_since(start, TASKS);
    assert_eq!(DONE.swap(0, Relaxed), TASKS);
    cost
}

async fn spawn_then_await<E: Executor>(tasks: usize) -> f64 {
    let start = Instant::now();
    let handles = (0..tasks).map(|n| E::spawn(async move { n })).collect();
    let sum = total(handles).await;
    let cost = cost_since(start, tasks);
    assert_eq!(sum, sum_below(tasks));
    cost
}

/// A task spawns them all into a set, and then drains it.
pub fn join_set<E: Sets>() -> f64 {
    E::run(async {
        let start = Instant::now();
        let sum = E::sum_in_set((0..TASKS).map(|n| async move { n })).await;
        let cost = cost_since(start, TASKS);
        assert_eq!(sum, sum_below(TASKS));
        cost
    })
}

/// Every inner task spawns ten more and adds up their results.
pub fn tree<E: Executor>() -> f64 {
    const FAN_OUT: usize = 10;
    const LEAVES: usize = 100_000;
    const NODES: usize = (LEAVES * FAN_OUT - 1) / (FAN_OUT - 1);

    fn subtree<E: Executor>(first: usize, leaves: usize) -> E::Task<usize> {
        E::spawn(async move {
            if leaves == 1 {
                return first;
            }
            let share = leaves / FAN_OUT;
            let children = (0..FAN_OUT).map(|n| subtree::<E>(first + n * share, share));
            total(children.collect()).await
        })
    }

    let start = Instant::now();
    let sum = E::block_on(subtree::<E>(0, LEAVES));
    let cost = cost_since(start, NODES);
    assert_eq!(sum, sum_below(LEAVES));
    cost
}

/// Every task spawns the next and ends.
pub fn chain<E: Executor>() -> f64 {
    fn link<E: Executor>(number: usize, done: oneshot::Sender<usize>) {
        E::spawn_detached(async move {
            if number < TASKS {
                link::<E>(number + 1, done);
            } else {
                done.send(number).expect("the first task is waiting");
            }
        });
    }

    E::run(async {
        let (done, last) = oneshot::channel();
        let start = Instant::now();
        link::<E>(1, done);
        assert_eq!(last.await, Ok(TASKS));
        cost_since(start, TASKS)
    })
}
