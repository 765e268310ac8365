//! The rows of the `versus` table: who runs each workload, and the lead that skua must reach.

use super::contenders::{AsyncExecutor, AsyncIo, Chili, Rayon, Skua, Tokio, TokioWithDrivers};
use super::row::{Entry, Row};
use super::workloads::{echo, fork, loops, mixed, spawn, time, wake};

/// Binds a generic workload to skua and to each named peer.
macro_rules! entries {
    ($module:ident::$workload:ident, [$($skua:ty),+], $($peer:literal => [$($parts:ty),+]),+) => {
        [
            Entry::new(Entry::SKUA, $module::$workload::<$($skua),+>),
            $(Entry::new($peer, $module::$workload::<$($parts),+>)),+
        ]
    };
}

macro_rules! executors {
    ($($workload:tt)+) => {
        entries!($($workload)+, [Skua], "tokio" => [Tokio], "async-executor" => [AsyncExecutor])
    };
}

macro_rules! joiners {
    ($($workload:tt)+) => {
        entries!($($workload)+, [Skua], "rayon" => [Rayon], "chili" => [Chili])
    };
}

macro_rules! loopers {
    ($($workload:tt)+) => {
        entries!($($workload)+, [Skua], "rayon" => [Rayon])
    };
}

macro_rules! pairs {
    ($($workload:tt)+) => {
        entries!($($workload)+, [Skua, Skua], "tokio+rayon" => [Tokio, Rayon])
    };
}

macro_rules! timers {
    ($($workload:tt)+) => {
        entries!($($workload)+, [Skua], "tokio" => [TokioWithDrivers], "async-io" => [AsyncIo])
    };
}

/// Every row, in the order of the table.
pub fn all() -> Vec<Row> {
    let groups = [
        spawns(),
        wakes(),
        #[cfg(target_os = "linux")]
        footprints(),
        forks(),
        mixes(),
        events(),
    ];
    groups.into_iter().flatten().collect()
}

/// The rows in which most of the cost is starting and ending tasks.
pub fn spawns() -> Vec<Row> {
    vec![
        Row::new("task.spawn_local", 2.0, executors!(spawn::local)),
        Row::new("task.spawn_remote", 1.3, executors!(spawn::remote)),
        Row::new("task.tree", 1.5, executors!(spawn::tree)),
        Row::new("task.chain", 3.0, executors!(spawn::chain)),
    ]
}

fn wakes() -> Vec<Row> {
    vec![
        Row::new("task.yield", 1.5, executors!(wake::yields)),
        Row::new("task.ping_pong", 1.2, executors!(wake::ping_pong)),
        Row::new("task.pipeline", 1.0, executors!(wake::pipeline)),
        Row::new("task.foreign_wake", 1.2, executors!(wake::foreign)),
    ]
}

#[cfg(target_os = "linux")]
fn footprints() -> Vec<Row> {
    use super::row::Unit;
    use super::workloads::footprint;

    vec![
        Row {
            unit: Unit::Bytes,
            ..Row::new("task.bytes", 0.9, executors!(footprint::bytes)).once()
        },
        Row::new("task.trickle_cpu", 0.8, executors!(footprint::trickle_cpu)).once(),
    ]
}

fn forks() -> Vec<Row> {
    vec![
        Row::new("fork.fib", 1.0, joiners!(fork::fib)),
        Row::new("fork.tree", 1.0, joiners!(fork::tree)),
        Row::new("fork.queens", 1.0, joiners!(fork::queens)),
        Row::new("fork.sort", 0.95, joiners!(fork::sort)),
        Row::new("fork.two_leaves", 0.97, joiners!(fork::two_leaves)),
        Row::new("fork.small_region", 1.0, joiners!(fork::small_region)),
        Row::new("fork.single_jobs", 2.0, loopers!(loops::single_jobs)),
        Row::new("fork.parallel_for", 1.0, loopers!(loops::parallel_for)),
        Row::new("fork.uneven_for", 1.6, loopers!(loops::uneven_for)),
    ]
}

fn mixes() -> Vec<Row> {
    vec![
        Row::new("mixed.offload", 3.0, pairs!(mixed::offload)),
        Row::new("mixed.offload_serial", 20.0, pairs!(mixed::offload_serial)),
        Row::new("mixed.service", 1.2, pairs!(mixed::service)),
        Row::new("mixed.wake_p99_fork", 10.0, pairs!(mixed::wake_p99_fork)).once(),
        Row::new("mixed.wake_p99_opaque", 2.0, pairs!(mixed::wake_p99_opaque)).once(),
        Row::new("mixed.work_kept", 0.9, pairs!(mixed::work_kept)).once(),
    ]
}

fn events() -> Vec<Row> {
    let busy = entries!(
        time::late_p99_busy, [Skua, Skua],
        "tokio+rayon" => [TokioWithDrivers, Rayon],
        "async-io+rayon" => [AsyncIo, Rayon]
    );
    let sockets = entries!(
        echo::round_trip, [Skua],
        "tokio" => [TokioWithDrivers],
        "async-executor" => [AsyncExecutor]
    );
    vec![
        Row::new("time.late_p50_idle", 1.0, timers!(time::late_p50_idle)).once(),
        Row::new("time.late_p99_busy", 5.0, busy).once(),
        Row::new("time.timeout", 1.5, timers!(time::timeout)),
        Row::new("io.echo", 0.65, sockets),
    ]
}
