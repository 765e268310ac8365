//! The workloads, each written once for all contenders.
//!
//! A workload runs once, panics if its result is wrong, and returns a cost, which is nanoseconds
//! unless it says otherwise. Set-up and checks are outside the time that it reports.

pub mod app;
#[cfg(target_os = "linux")]
pub mod burst;
pub mod busy;
pub mod cpu;
#[cfg(target_os = "linux")]
pub mod crawler;
pub mod echo;
#[cfg(target_os = "linux")]
pub mod footprint;
pub mod fork;
#[cfg(target_os = "linux")]
pub mod heartbeats;
#[cfg(all(feature = "http", target_os = "linux"))]
pub mod http;
#[cfg(feature = "rayon")]
pub mod iter;
mod load;
pub mod loops;
pub mod mixed;
#[cfg(target_os = "linux")]
pub mod neighbour;
pub mod short_loops;
pub mod sort;
pub mod spawn;
pub mod time;
pub mod wake;

use std::time::Instant;

use super::contenders::Executor;
use super::measure::cost_since;

/// Spawns `tasks` futures from a task, and returns the wall time for each of their operations.
/// Each future does `each` operations, and proves it by returning its own count of them.
pub fn crowd<E: Executor, F>(
    tasks: usize,
    each: usize,
    mut member: impl FnMut() -> F + Send + 'static,
) -> f64
where
    F: Future<Output = usize> + Send + 'static,
{
    E::run(async move {
        let start = Instant::now();
        let handles: Vec<_> = (0..tasks).map(|_| E::spawn(member())).collect();
        let done = total(handles).await;
        let cost = cost_since(start, done);
        assert_eq!(done, tasks * each);
        cost
    })
}

/// Awaits each of `tasks` in turn, and adds up their outputs.
pub async fn total(tasks: Vec<impl Future<Output = usize>>) -> usize {
    let mut sum = 0;
    for task in tasks {
        sum += task.await;
    }
    sum
}

/// The sum of `0..count`.
const fn sum_below(count: usize) -> usize {
    count * (count - 1) / 2
}
