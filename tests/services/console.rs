//! The feature `tracing`, read through the real console-subscriber as tokio-console would.
//!
//! Each test sets its process's subscriber, so those of the console run in children.

use std::collections::HashMap;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::time::Duration;

use console_api::field::{Name, Value};
use console_api::instrument::InstrumentRequest;
use console_api::instrument::instrument_client::InstrumentClient;
use console_api::tasks::{Stats, Task};
use console_subscriber::ConsoleLayer;
use tracing::level_filters::LevelFilter;
use tracing::{Span, info_span};
use tracing_subscriber::prelude::*;

use support::child::isolated;
use support::*;

/// What is subscribed beside the console.
#[derive(Clone, Copy, PartialEq)]
enum Beside {
    Nothing,
    FilteredLog,
    UnfilteredLog,
}

/// Sets the subscriber, and starts the console's server.
fn start_console(beside: Beside) -> SocketAddr {
    let address = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
        .and_then(|it| it.local_addr())
        .unwrap();
    let builder = ConsoleLayer::builder().server_addr(address);
    let layer = builder.publish_interval(Duration::from_millis(10)).spawn();
    let console = tracing_subscriber::registry().with(layer);
    let log = tracing_subscriber::fmt::layer().with_writer(std::io::sink);
    match beside {
        Beside::Nothing => console.init(),
        Beside::FilteredLog => console.with(log.with_filter(LevelFilter::INFO)).init(),
        Beside::UnfilteredLog => console.with(log).init(),
    }
    address
}

/// Reads updates until the tasks from these lines of this file have all ended.
async fn read_until_ended<const N: usize>(
    address: SocketAddr,
    lines: [u32; N],
) -> [(Task, Stats); N] {
    let mut client = loop {
        match InstrumentClient::connect(format!("http://{address}")).await {
            Ok(client) => break client,
            Err(_not_yet_listening) => tokio::time::sleep(Duration::from_millis(10)).await,
        }
    };
    let mut updates = client
        .watch_updates(InstrumentRequest {})
        .await
        .unwrap()
        .into_inner();
    let (mut tasks, mut stats) = (Vec::<Task>::new(), HashMap::<u64, Stats>::new());
    loop {
        let update = updates
            .message()
            .await
            .unwrap()
            .unwrap()
            .task_update
            .unwrap_or_default();
        tasks.extend(update.new_tasks);
        stats.extend(update.stats_update);
        let ended = lines.map(|line| {
            let is_here = |task: &&Task| {
                let place = task.location.as_ref();
                place.is_some_and(|it| (it.file(), it.line()) == (file!(), line))
            };
            let task = tasks.iter().find(is_here)?;
            let stats = stats
                .get(&task.id?.id)
                .filter(|it| it.dropped_at.is_some())?;
            Some((task.clone(), *stats))
        });
        if ended.iter().all(Option::is_some) {
            return ended.map(Option::unwrap);
        }
    }
}

fn kind(task: &Task) -> &str {
    let is_kind = |field: &&console_api::Field| field.name == Some(Name::StrName("kind".into()));
    match &task.fields.iter().find(is_kind).unwrap().value {
        Some(Value::DebugVal(kind) | Value::StrVal(kind)) => kind,
        other => panic!("the kind is {other:?}"),
    }
}

fn check_the_console(beside: Beside) {
    isolated(move || {
        let (address, pool) = (start_console(beside), pool_of(2));
        let gate = Gate::new();
        let yield_twice_and_wait = async move {
            skua::yield_now().await;
            skua::yield_now().await;
            gate.opened().await;
        };
        let future = (line!(), pool.spawn(yield_twice_and_wait));
        let job = (line!(), pool.spawn_job(|| ()));
        let call = (line!(), pool.spawn_blocking(|| ()));
        gate.wait_for_futures(1);
        gate.open();

        let [future, job, call] =
            pool.block_on(read_until_ended(address, [future.0, job.0, call.0]));
        let polls = |stats: &Stats| stats.poll_stats.unwrap().polls;
        let (task, stats) = future;
        assert_eq!((kind(&task), polls(&stats)), ("task", 4));
        let counts = [
            stats.wakes,
            stats.self_wakes,
            stats.waker_clones,
            stats.waker_drops,
        ];
        let hears_wakers = beside != Beside::UnfilteredLog;
        assert_eq!(counts, if hears_wakers { [3, 2, 1, 1] } else { [0; 4] });
        for (task, stats) in [job, call] {
            assert_eq!(
                (kind(&task), polls(&stats), stats.wakes),
                ("blocking", 1, 0)
            );
        }
    });
}

#[test]
#[cfg_attr(
    not(console_without_tokio_unstable),
    ignore = "RUSTFLAGS overrides .cargo/config.toml"
)]
fn the_console_shows_futures_and_jobs_with_their_sites_polls_and_wakes() {
    check_the_console(Beside::Nothing);
}

#[test]
#[cfg_attr(
    not(console_without_tokio_unstable),
    ignore = "RUSTFLAGS overrides .cargo/config.toml"
)]
fn it_shows_the_same_beside_a_filtered_log() {
    check_the_console(Beside::FilteredLog);
}

#[test]
#[cfg_attr(
    not(console_without_tokio_unstable),
    ignore = "RUSTFLAGS overrides .cargo/config.toml"
)]
fn it_shows_all_but_the_wakes_beside_a_log_that_takes_everything() {
    check_the_console(Beside::UnfilteredLog);
}

#[test]
fn a_subtask_on_another_thread_runs_in_the_span_where_it_was_offered() {
    tracing_subscriber::registry().init();
    let span = || info_span!("offered");
    with_a_thief(move || {
        let splits: [fn(&(dyn Fn() + Sync)); 3] = [
            |part| _ = skua::join(part, part),
            |part| skua::par::for_each(0..2, |_| part()),
            |part| skua::scope(|scope| (0..2).for_each(|_| scope.spawn_job(part))),
        ];
        for split in splits {
            let (span, both) = (span().entered(), Count::new());
            let id = span.id().unwrap();
            split(&|| {
                both.meet(2);
                assert_eq!(Span::current().id().as_ref(), Some(&id));
            });
        }
    });
}
