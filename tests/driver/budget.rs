//! tokio's budget applies to each poll, and to nothing that cannot yield.

use std::time::Duration;

use futures::FutureExt;
use skua::time::timeout;
use tokio::sync::mpsc;
use tokio::task::coop::{consume_budget, has_budget_remaining};

use support::*;

/// More than one budget.
const MESSAGES: usize = 1000;

async fn drain() -> usize {
    let (send, mut messages) = mpsc::unbounded_channel();
    (0..MESSAGES).for_each(|n| send.send(n).unwrap());
    drop(send);
    let mut count = 0;
    while messages.recv().await.is_some() {
        count += 1;
    }
    count
}

async fn always_ready() {
    let (send, mut messages) = mpsc::unbounded_channel();
    loop {
        send.send(()).unwrap();
        messages.recv().await;
    }
}

/// Uses up the caller's budget, and returns how large that was, if it had one.
fn spend_budget() -> Option<usize> {
    (0..MESSAGES).find(|_| consume_budget().now_or_never().is_none())
}

/// tokio 5946
#[test]
fn tasks_on_backlogged_channels_let_a_heartbeat_in_and_can_be_aborted() {
    with_serial_pool(|pool| {
        let tasks = [(); 4].map(|()| pool.spawn(always_ready()));
        pool.spawn(skua::time::sleep(Duration::from_millis(1)))
            .wait()
            .unwrap();
        tasks.iter().for_each(skua::JoinHandle::abort);
        assert!(tasks.into_iter().all(is_cancelled));
    });
}

/// tokio 4291
#[test]
fn a_timeout_around_always_ready_operations_elapses() {
    with_pool(1, |pool| {
        let limited = || timeout(Duration::from_millis(1), always_ready());
        assert!(pool.spawn(limited()).wait().unwrap().is_err());
        assert!(pool.block_on(limited()).is_err());
        assert!(inside(pool, move || skua::block_on(limited())).is_err());
        let _held = hold(pool, 1);
        assert!(pool.spawn(limited()).wait().unwrap().is_err());
    });
}

#[test]
fn each_poll_has_a_whole_budget() {
    with_serial_pool(|pool| {
        let spend_thrice = || async {
            let mut sizes = Vec::new();
            for _ in 0..3 {
                sizes.push(spend_budget().unwrap());
                skua::yield_now().await;
            }
            sizes
        };
        for sizes in [
            pool.spawn(spend_thrice()).wait().unwrap(),
            pool.block_on(spend_thrice()),
        ] {
            assert!(sizes[0] > 100 && sizes == [sizes[0]; 3], "{sizes:?}");
        }
        assert!(has_budget_remaining());
    });
}

#[test]
fn jobs_forks_and_nested_waits_never_meet_a_spent_budget() {
    fn after_spending() {
        assert!(spend_budget().is_some());
        let unlimited = || assert_eq!(spend_budget(), None);
        skua::join(unlimited, unlimited);
        skua::par::for_each(0..4, |_| unlimited());
        skua::scope(|scope| scope.spawn_job(unlimited));
        skua::spawn_job(unlimited).wait().unwrap();
        skua::block_in_place(unlimited);
        assert_eq!(skua::block_on(drain()), MESSAGES);
        assert!(!has_budget_remaining());
    }

    with_serial_pool(|pool| {
        pool.spawn(async { after_spending() }).wait().unwrap();
        pool.block_on(async { after_spending() });
        pool.block_on(async { tokio::spawn(async { after_spending() }).await })
            .unwrap();
        assert_eq!(inside(pool, spend_budget), None);
    });
}

#[test]
fn block_on_inside_another_tokio_runtime_drains_ready_messages() {
    with_pool(1, |pool| {
        let tokio = tokio::runtime::Builder::new_current_thread()
            .build()
            .unwrap();
        let handle = pool.handle().clone();
        let task = tokio.spawn(async move { handle.block_on(drain()) });
        assert_eq!(tokio.block_on(task).unwrap(), MESSAGES);
        assert_eq!(tokio.block_on(async { pool.block_on(drain()) }), MESSAGES);
    });
}

#[test]
fn a_poll_may_still_block_in_tokios_own_calls() {
    with_serial_pool(|pool| {
        let task = pool.spawn(async {
            let count = *tokio::sync::Mutex::new(7).blocking_lock();
            count + tokio::runtime::Handle::current().block_on(drain())
        });
        assert_eq!(task.wait().unwrap(), 7 + MESSAGES);
    });
}

/// Another executor inside a poll shares its budget, and would spin once that is spent.
#[test]
fn there_are_three_ways_to_nest_an_executor_in_a_poll() {
    use futures::executor::block_on as foreign_block_on;
    use tokio::task::unconstrained;

    fn count_in_a_poll(pool: &skua::Pool, count: fn() -> usize) {
        assert_eq!(pool.block_on(async { count() }), MESSAGES);
        assert_eq!(pool.spawn(async move { count() }).wait().unwrap(), MESSAGES);
    }

    with_pool(1, |pool| {
        count_in_a_poll(pool, || skua::block_on(drain()));
        count_in_a_poll(pool, || foreign_block_on(unconstrained(drain())));
        let without_tokio = workers(1).tokio(false).build().unwrap();
        count_in_a_poll(&without_tokio, || foreign_block_on(drain()));
    });
}
