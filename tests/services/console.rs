//! The feature `tracing`, read through the real console-subscriber as tokio-console would.
//!
//! It sets the process's subscriber, and so is a program of its own.

#[path = "../support/mod.rs"]
mod support;

use std::collections::HashMap;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::LazyLock;
use std::time::Duration;

use console_api::field::{Name, Value};
use console_api::instrument::InstrumentRequest;
use console_api::instrument::instrument_client::InstrumentClient;
use console_api::tasks::{Stats, Task};
use console_subscriber::ConsoleLayer;
use tracing::{Span, info_span};
use tracing_subscriber::prelude::*;

use crate::support::*;

/// Sets the subscriber, and starts the console's server.
static CONSOLE: LazyLock<SocketAddr> = LazyLock::new(|| {
    if !cfg!(console_without_tokio_unstable) {
        tracing_subscriber::registry().init();
        return (Ipv4Addr::LOCALHOST, 0).into();
    }
    let address = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
        .and_then(|it| it.local_addr())
        .unwrap();
    let builder = ConsoleLayer::builder().server_addr(address);
    let layer = builder.publish_interval(Duration::from_millis(10)).spawn();
    tracing_subscriber::registry().with(layer).init();
    address
});

/// Reads updates until the tasks from these lines of this file have all ended.
async fn read_until_ended<const N: usize>(lines: [u32; N]) -> [(Task, Stats); N] {
    let mut client = loop {
        match InstrumentClient::connect(format!("http://{}", *CONSOLE)).await {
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

#[test]
#[cfg_attr(
    not(console_without_tokio_unstable),
    ignore = "RUSTFLAGS overrides .cargo/config.toml"
)]
fn the_console_shows_futures_and_jobs_with_their_sites_polls_and_wakes() {
    LazyLock::force(&CONSOLE);
    with_pool(2, |pool| {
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

        let [future, job, call] = pool.block_on(read_until_ended([future.0, job.0, call.0]));
        let polls = |stats: &Stats| stats.poll_stats.unwrap().polls;
        let (task, stats) = future;
        assert_eq!((kind(&task), polls(&stats)), ("task", 4));
        assert_eq!((stats.wakes, stats.self_wakes), (3, 2));
        assert_eq!((stats.waker_clones, stats.waker_drops), (1, 1));
        for (task, stats) in [job, call] {
            assert_eq!(
                (kind(&task), polls(&stats), stats.wakes),
                ("blocking", 1, 0)
            );
        }
    });
}

#[test]
fn a_fork_on_another_thread_runs_in_the_span_where_it_was_offered() {
    LazyLock::force(&CONSOLE);
    // The console's own filter would leave this span out.
    let span = || info_span!(target: "tokio", "offered");
    with_a_thief(move || {
        let forks: [fn(&(dyn Fn() + Sync)); 3] = [
            |part| _ = skua::join(part, part),
            |part| skua::par::for_each(0..2, |_| part()),
            |part| skua::scope(|scope| (0..2).for_each(|_| scope.spawn_job(part))),
        ];
        for fork in forks {
            let (span, both) = (span().entered(), Count::new());
            let id = span.id().unwrap();
            fork(&|| {
                both.meet(2);
                assert_eq!(Span::current().id().as_ref(), Some(&id));
            });
        }
    });
}
