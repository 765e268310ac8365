//! The rows of the `versus` table: each workload, and who runs it.

use super::contenders::{AsyncExecutor, AsyncIo, Chili, Rayon, Skua, Tokio, TokioWithDrivers};
use super::row::{Entry, Row};
use super::workloads::{app, busy, echo, fork, loops, mixed, short_loops, sort, spawn, time, wake};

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

macro_rules! timed_pairs {
    ($($workload:tt)+) => {
        entries!(
            $($workload)+, [Skua, Skua],
            "tokio+rayon" => [TokioWithDrivers, Rayon],
            "async-io+rayon" => [AsyncIo, Rayon]
        )
    };
}

/// Every row, in the order of the table.
pub fn all() -> Vec<Row> {
    let groups = [
        spawns(),
        wakes(),
        crowded(),
        #[cfg(target_os = "linux")]
        footprints(),
        forks(),
        loop_starts(),
        sorts(),
        #[cfg(feature = "rayon")]
        iterators(),
        mixes(),
        events(),
        #[cfg(all(feature = "http", target_os = "linux"))]
        services(),
        #[cfg(all(feature = "http", target_os = "linux"))]
        tokio_workers(),
        tokio_main(),
        apps(),
        #[cfg(target_os = "linux")]
        hosts(),
    ];
    groups.into_iter().flatten().collect()
}

/// The rows in which most of the cost is starting and ending tasks.
pub fn spawns() -> Vec<Row> {
    vec![
        Row::new("task.spawn_local", executors!(spawn::local)),
        Row::new("task.spawn_remote", executors!(spawn::remote)),
        Row::new("task.spawn_detached", executors!(spawn::detached)),
        Row::new(
            "task.join_set",
            entries!(spawn::join_set, [Skua], "tokio" => [Tokio]),
        ),
        Row::new("task.tree", executors!(spawn::tree)),
        Row::new("task.chain", executors!(spawn::chain)),
    ]
}

fn wakes() -> Vec<Row> {
    vec![
        Row::new("task.yield", executors!(wake::yields)),
        Row::new("task.ping_pong", executors!(wake::ping_pong)),
        Row::new("task.pipeline", executors!(wake::pipeline)),
        Row::new("task.foreign_wake", executors!(wake::foreign)),
        Row::new("task.watchers", executors!(wake::watchers)),
        Row::new(
            "task.block_on_large",
            entries!(app::block_on_large, [Skua], "tokio" => [Tokio]),
        ),
    ]
}

/// The rows in which new tasks arrive in a pool that other tasks keep busy.
fn crowded() -> Vec<Row> {
    let clients = entries!(busy::clients_beside_tree, [Skua], "tokio" => [Tokio]);
    vec![
        Row::new("task.remote_busy", executors!(busy::remote_spawns)),
        Row::new("task.clients_beside_tree", clients).once(),
    ]
}

#[cfg(target_os = "linux")]
fn footprints() -> Vec<Row> {
    use super::workloads::footprint;

    vec![
        Row::new("task.bytes", executors!(footprint::bytes)).resident(),
        Row::new("task.trickle_cpu", executors!(footprint::trickle_cpu)).once(),
    ]
}

fn forks() -> Vec<Row> {
    vec![
        Row::new("fork.fib", joiners!(fork::fib)),
        Row::new("fork.tree", joiners!(fork::tree)),
        Row::new("fork.queens", joiners!(fork::queens)),
        Row::new("fork.sort", joiners!(fork::sort)),
        Row::new("fork.two_leaves", joiners!(fork::two_leaves)),
        Row::new("fork.small_region", joiners!(fork::small_region)),
        Row::new("fork.heavy_corner", joiners!(fork::heavy_corner)),
        Row::new("fork.single_jobs", loopers!(loops::single_jobs)),
        Row::new("fork.tiny_scoped_jobs", loopers!(loops::tiny_scoped_jobs)),
        Row::new("fork.scope_tree", loopers!(loops::scope_tree)),
        Row::new("fork.parallel_for", loopers!(loops::parallel_for)),
        Row::new("fork.uneven_for", loopers!(loops::uneven_for)),
        Row::new("fork.slow_tail", loopers!(loops::slow_tail)).once(),
        Row::new("fork.spawn_from_loop", loopers!(loops::spawn_from_loop)),
        Row::new("fork.sleepy_scope", loopers!(loops::sleepy_scope)).once(),
        Row::new("fork.after_busy", loopers!(fork::after_busy)).once(),
    ]
}

/// The rows in which loops are so many and so short that starting one must be cheap.
fn loop_starts() -> Vec<Row> {
    vec![
        Row::new("loop.nested_tiny", loopers!(short_loops::nested_tiny)),
        Row::new("loop.nested_sums", loopers!(short_loops::nested_sums)),
        Row::new("loop.vectorised", loopers!(short_loops::vectorised)),
    ]
}

fn sorts() -> Vec<Row> {
    macro_rules! sorters {
        ($sort:ident, $input:ident) => {
            entries!(sort::$sort, [Skua, sort::$input], "rayon" => [Rayon, sort::$input])
        };
    }

    vec![
        Row::new("par.sort_random", sorters!(stable, Random)),
        Row::new("par.sort_strings", sorters!(stable, Strings)),
        Row::new("par.sort_sorted", sorters!(stable, Sorted)),
        Row::new("par.sort_few_keys", sorters!(stable, FewKeys)),
        Row::new("par.sort_reversed", sorters!(stable, Reversed)),
        Row::new("par.sort_saw_tooth", sorters!(stable, SawTooth)),
        Row::new("par.sort_costly", sorters!(stable, Costly)),
        Row::new("par.sort_unstable_random", sorters!(unstable, Random)),
        Row::new("par.sort_unstable_strings", sorters!(unstable, Strings)),
        Row::new("par.sort_unstable_sorted", sorters!(unstable, Sorted)),
        Row::new("par.sort_unstable_few_keys", sorters!(unstable, FewKeys)),
        Row::new("par.sort_unstable_reversed", sorters!(unstable, Reversed)),
        Row::new("par.sort_unstable_saw_tooth", sorters!(unstable, SawTooth)),
        Row::new("par.sort_unstable_costly", sorters!(unstable, Costly)),
        Row::new("sort.nearly", sorters!(unstable, Nearly)),
        Row::new("sort.nearly_reversed", sorters!(unstable, NearlyReversed)),
        Row::new("sort.wide", sorters!(unstable, Wide)),
    ]
}

#[cfg(feature = "rayon")]
fn iterators() -> Vec<Row> {
    use super::workloads::iter;

    vec![
        Row::new("iter.small", loopers!(iter::small)),
        Row::new("iter.large_sum", loopers!(iter::large_sum)),
        Row::new("iter.large_collect", loopers!(iter::large_collect)),
        Row::new("iter.large_filter", loopers!(iter::large_filter)),
    ]
}

fn mixes() -> Vec<Row> {
    vec![
        Row::new("mixed.offload", pairs!(mixed::offload)),
        Row::new("mixed.offload_serial", pairs!(mixed::offload_serial)),
        Row::new("mixed.service", pairs!(mixed::service)),
        Row::new("mixed.wake_p99_fork", pairs!(mixed::wake_p99_fork)).once(),
        Row::new("mixed.wake_p99_opaque", pairs!(mixed::wake_p99_opaque)).once(),
        Row::new("mixed.work_kept", pairs!(mixed::work_kept)).once(),
    ]
}

fn events() -> Vec<Row> {
    let sockets = entries!(
        echo::round_trip, [Skua],
        "tokio" => [TokioWithDrivers],
        "async-executor" => [AsyncExecutor]
    );
    let busy_sockets = entries!(
        echo::round_trip_busy, [Skua, Skua],
        "tokio+rayon" => [TokioWithDrivers, Rayon]
    );
    vec![
        Row::new("time.late_p50_idle", timers!(time::late_p50_idle)).once(),
        Row::new("time.late_p99_busy", timed_pairs!(time::late_p99_busy)).once(),
        Row::new("time.timeout", timers!(time::timeout)),
        Row::new("io.echo", sockets),
        Row::new("io.echo_busy", busy_sockets).once(),
    ]
}

#[cfg(all(feature = "http", target_os = "linux"))]
fn services() -> Vec<Row> {
    use super::workloads::http;

    macro_rules! drivers {
        ($($workload:tt)+) => {
            entries!($($workload)+, [Skua], "tokio" => [TokioWithDrivers])
        };
    }

    let job = entries!(http::job, [Skua, Skua], "tokio+rayon" => [TokioWithDrivers, Rayon]);
    vec![
        Row::new("io.http", drivers!(http::plain)).once(),
        Row::new("io.http_job", job).once(),
        Row::new("io.connections", drivers!(http::connections)).once(),
        Row::new("io.client", drivers!(http::client)).once(),
    ]
}

/// The rows of a program for tokio whose attribute is `#[skua::main(flavor = "multi_thread")]`.
#[cfg(all(feature = "http", target_os = "linux"))]
fn tokio_workers() -> Vec<Row> {
    use super::contenders::TokioWorkers;
    use super::workloads::{heartbeats, http};

    macro_rules! tasks {
        ($($workload:tt)+) => {
            entries!($($workload)+, [TokioWorkers], "tokio" => [TokioWithDrivers])
        };
    }

    macro_rules! jobs {
        ($($workload:tt)+) => {
            entries!(
                $($workload)+, [TokioWorkers, TokioWorkers],
                "tokio+rayon" => [TokioWithDrivers, Rayon]
            )
        };
    }

    vec![
        Row::new("tokio_workers.http", tasks!(http::plain)).once(),
        Row::new("tokio_workers.http_job", jobs!(http::job)).once(),
        Row::new("tokio_workers.http_serial", jobs!(http::job_serial)).once(),
        Row::new("tokio_workers.echo", tasks!(echo::round_trip)),
        Row::new("tokio_workers.heavy_tasks", tasks!(mixed::heavy_tasks)),
        Row::new("tokio_workers.tick_cpu", tasks!(heartbeats::fast_tick_cpu)).once(),
        Row::new("tokio_workers.offload", jobs!(mixed::offload)),
        Row::new("tokio_workers.offload_serial", jobs!(mixed::offload_serial)),
        Row::new("tokio_workers.offload_short", jobs!(mixed::offload_short)),
        Row::new("tokio_workers.socket_p99", jobs!(echo::read_p99_busy)).once(),
    ]
}

/// The rows of a program that keeps `#[tokio::main]`, and uses skua in rayon's place.
fn tokio_main() -> Vec<Row> {
    macro_rules! jobs {
        ($($workload:tt)+) => {
            entries!(
                $($workload)+, [TokioWithDrivers, Skua],
                "tokio+rayon" => [TokioWithDrivers, Rayon]
            )
        };
    }

    vec![
        Row::new("tokio_main.offload", jobs!(mixed::offload)),
        Row::new("tokio_main.offload_serial", jobs!(mixed::offload_serial)),
        Row::new("tokio_main.offload_short", jobs!(mixed::offload_short)),
        Row::new("tokio_main.socket_p99", jobs!(echo::read_p99_busy)).once(),
    ]
}

fn apps() -> Vec<Row> {
    let block_on = entries!(app::block_on, [Skua], "futures-lite" => [AsyncExecutor]);
    vec![
        Row::new("app.busy_stages", executors!(app::busy_stages)),
        Row::new("app.spawn_then_work", pairs!(app::spawn_then_work)),
        Row::new("app.boxed_tasks", pairs!(app::boxed_tasks)),
        Row::new("app.block_on", block_on),
        Row::new("app.high_job_wait", loopers!(app::high_job_wait)),
        Row::new("app.timer_reset", timers!(time::reset)),
    ]
}

/// The rows about what a program takes from its machine, and how it shares one.
#[cfg(target_os = "linux")]
fn hosts() -> Vec<Row> {
    use super::workloads::{burst, crawler, heartbeats, neighbour};

    let crawlers =
        entries!(crawler::peak, [Skua, Skua], "tokio+rayon" => [TokioWithDrivers, Rayon]);
    vec![
        Row::new("app.heartbeats_cpu", timers!(heartbeats::cpu)).once(),
        Row::new("app.heartbeats_late_p99", timers!(heartbeats::late_p99)).once(),
        Row::new("app.timers_cpu", timers!(heartbeats::short_sleeps_cpu)).once(),
        Row::new("app.tick_cpu", timers!(heartbeats::tick_cpu)).once(),
        Row::new("app.neighbour", executors!(neighbour::round_trip)).once(),
        Row::new("app.neighbour_fork", timed_pairs!(neighbour::fork)).once(),
        Row::new("app.crawler", crawlers).once().in_bytes(),
        Row::new("app.burst_resident", loopers!(burst::jobs)).resident(),
        Row::new("app.sleepers_resident", timers!(burst::sleepers)).resident(),
    ]
}
