//! tokio's own calls.

use std::future::pending;
use std::rc::Rc;
use std::thread;
use std::time::Duration;

use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::sync::oneshot;
use tokio::task::{JoinSet, LocalSet, block_in_place, spawn_blocking, spawn_local};
use tokio::time::{sleep, timeout};

use crate::server::listen;
use support::child::isolated as run;
use support::{Count, Gate, boom, on_drop};

on_both!(
    spawns_run_side_by_side,
    block_in_place_hands_the_worker_over,
    other_threads_block_on_a_handle,
    main_runs_a_local_set,
    a_panic_or_an_abort_ends_one_task,
);

const MOMENT: Duration = Duration::from_millis(1);

async fn spawns_run_side_by_side() {
    assert_eq!(
        Handle::current().runtime_flavor(),
        RuntimeFlavor::MultiThread
    );
    let met = Count::new();
    let tasks: JoinSet<_> = (0..2).map(|_| async move { met.meet(2) }).collect();
    tasks.join_all().await;
}

async fn block_in_place_hands_the_worker_over() {
    const MORE_THAN_WORKERS: usize = 5;
    let met = Count::new();
    let blocker = move || {
        met.meet(MORE_THAN_WORKERS);
        Handle::current().block_on(sleep(MOMENT));
        1
    };
    let tasks = (0..MORE_THAN_WORKERS).map(|_| async move { block_in_place(blocker) });
    let ended = JoinSet::from_iter(tasks).join_all().await;
    assert_eq!(ended, [1; MORE_THAN_WORKERS]);
    assert_eq!(block_in_place(blocker), 1, "in `main` itself");
}

async fn other_threads_block_on_a_handle() {
    let use_everything = || async {
        let (listener, address) = listen().await;
        let accepted = tokio::spawn(async move { listener.accept().await.unwrap().1 });
        sleep(MOMENT).await;
        let stream = tokio::net::TcpStream::connect(address).await.unwrap();
        assert_eq!(accepted.await.unwrap(), stream.local_addr().unwrap());
    };
    let handle = Handle::current();
    // `main` is blocked meanwhile, so it cannot be what drives the runtime.
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| handle.block_on(use_everything()));
        }
    });
    let call = spawn_blocking(move || Handle::current().block_on(use_everything()));
    call.await.unwrap();
}

async fn main_runs_a_local_set() {
    let (set, main) = (LocalSet::new(), thread::current().id());
    let (sender, result) = oneshot::channel();
    set.spawn_local(async move {
        let local = Rc::new(6);
        let inner = spawn_local(async move {
            sleep(MOMENT).await;
            let elsewhere = tokio::spawn(async { 7 }).await.unwrap();
            (*local * elsewhere, thread::current().id())
        });
        sender.send(inner.await.unwrap()).unwrap();
    });
    assert_eq!(set.run_until(result).await.unwrap(), (42, main));

    let last = set.spawn_local(sleep(MOMENT));
    set.await;
    assert!(last.is_finished());
}

async fn a_panic_or_an_abort_ends_one_task() {
    let panicked = tokio::spawn(async { boom::<()>() });
    assert!(panicked.await.unwrap_err().is_panic());
    let mut endless = tokio::spawn(pending::<()>());
    assert!(timeout(MOMENT, &mut endless).await.is_err());
    endless.abort();
    assert!(endless.await.unwrap_err().is_cancelled());
    spawns_run_side_by_side().await;
}

/// Returns from `main` with a task waiting and a blocking call running.
async fn leave_work_behind(finished: Gate) {
    let (started, dropped) = (Gate::new(), Gate::new());
    let guard = on_drop(move || dropped.open());
    tokio::spawn(async move {
        let _guard = guard;
        pending::<()>().await;
    });
    spawn_blocking(move || {
        started.open();
        dropped.wait();
        support::linger();
        finished.open();
    });
    started.opened().await;
}

#[test]
fn the_end_of_main_drops_tasks_and_waits_for_blocking_calls() {
    #[tokio::main(flavor = "multi_thread")]
    async fn on_tokio(finished: Gate) {
        leave_work_behind(finished).await;
    }
    #[skua::main(flavor = "multi_thread")]
    async fn on_skua(finished: Gate) {
        leave_work_behind(finished).await;
    }
    run(|| {
        for main in [on_tokio, on_skua] {
            let finished = Gate::new();
            main(finished);
            assert!(finished.is_open());
        }
    });
}
