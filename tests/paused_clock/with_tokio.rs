//! tokio's timers, tasks and blocking calls share the clock.

use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use futures::FutureExt;
use futures::future::join_all;
use skua::Pool;
use skua::time::{advance, now, sleep, timeout};
use support::{Gate, Kind, assert_mentions, watched};
use tokio::net::UdpSocket;

use crate::{DAY, MINUTE, SECOND, dawdle, paused, timed};

fn on_pools(test: fn(&Pool)) {
    for count in [1, 2, 8] {
        watched(move || test(&paused(count).build().unwrap()));
    }
}

#[test]
fn timers_of_both_kinds_fire_in_one_order_and_on_time() {
    on_pools(|pool| {
        pool.block_on(async {
            let (start, log) = (now(), Arc::new(Mutex::new(Vec::new())));
            let mut rng = fastrand::Rng::with_seed(3);
            let tasks = (0..300).map(|number| {
                let reach = rng.choice([20, 5000, 100_000_000]).unwrap();
                let mut deadline = start + Duration::from_millis(rng.u64(..reach));
                let timer = match number % 2 {
                    0 => tokio::time::sleep_until(deadline.into()).boxed(),
                    _ => {
                        deadline += Duration::from_micros(rng.u64(..4) * 250);
                        skua::time::sleep_until(deadline).boxed()
                    }
                };
                let log = Arc::clone(&log);
                let task = async move {
                    timer.await;
                    log.lock().unwrap().push(deadline);
                    assert_eq!([now(), tokio::time::Instant::now().into()], [deadline; 2]);
                };
                match number % 3 {
                    0 => tokio::spawn(task).map(Result::unwrap).boxed(),
                    _ => skua::spawn(task).map(Result::unwrap).boxed(),
                }
            });
            // The limit leaves a timer of skua's to the end. See the next test for what happens without.
            timeout(2 * DAY, join_all(tasks)).await.unwrap();
            assert!(log.lock().unwrap().is_sorted());
        });
    });
}

#[test]
fn with_only_its_own_timers_left_tokio_jumps_by_whole_milliseconds() {
    on_pools(|pool| {
        pool.block_on(async {
            let (start, half) = (now(), Duration::from_micros(500));
            assert_eq!(timed(tokio::time::sleep(DAY)).await, DAY);
            futures::join!(sleep(half), tokio::time::sleep(SECOND));
            assert_eq!(now() - start, DAY + SECOND + half);
        });
    });
}

#[test]
fn tokios_time_limit_never_elapses_for_the_real_time_of_a_task() {
    on_pools(|pool| {
        for kind in Kind::ALL {
            pool.block_on(async {
                let task = kind.spawn(pool.handle(), dawdle);
                assert!(tokio::time::timeout(MINUTE, task).await.is_ok());
            });
        }
    });
}

/// The short limit is one that tokio's own jump cannot reach, and so cannot hold back.
#[test]
fn tokios_tasks_and_blocking_calls_hold_the_clock() {
    on_pools(|pool| {
        for limit in [MINUTE, Duration::from_micros(1)] {
            pool.block_on(async {
                let busy = async {
                    for _ in 0..100 {
                        tokio::task::yield_now().await;
                    }
                    dawdle();
                };
                assert!(timeout(limit, tokio::spawn(busy)).await.is_ok());
                for _ in 0..3 {
                    let call = tokio::task::spawn_blocking(dawdle);
                    assert!(timeout(limit, call).await.is_ok());
                }
                assert_eq!(timed(sleep(limit)).await, limit);
            });
        }
    });
}

#[test]
fn tokios_tasks_run_while_a_job_holds_the_clock() {
    on_pools(|pool| {
        let job = pool.spawn_job(|| {
            let (sender, receiver) = mpsc::channel();
            tokio::spawn(async move { sender.send(7) });
            receiver.recv()
        });
        assert_eq!(job.wait().unwrap(), Ok(7));
    });
}

#[test]
fn either_advance_fires_the_timers_of_the_other_kind() {
    on_pools(|pool| {
        pool.block_on(async {
            let gate = Gate::new();
            let job = skua::spawn_job(move || gate.wait());

            let mut timer = Box::pin(tokio::time::sleep(MINUTE));
            assert!(futures::poll!(&mut timer).is_pending());
            advance(MINUTE).await;
            assert!(timer.is_elapsed());

            let timer = sleep(DAY);
            let both = async { futures::join!(timer, tokio::time::advance(DAY)) };
            assert_eq!(timed(both).await, DAY);
            gate.open();
            job.await.unwrap();
        });
    });
}

#[test]
fn a_pool_with_no_timer_waits_for_a_socket() {
    on_pools(|pool| {
        pool.block_on(async {
            let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
            let address = socket.local_addr().unwrap();
            let sender = std::thread::spawn(move || {
                dawdle();
                std::net::UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?.send_to(b"ping", address)
            });
            assert_eq!(timed(socket.recv(&mut [0; 8])).await, Duration::ZERO);
            assert_eq!(sender.join().unwrap().unwrap(), 4);
            // With a timer it does not.
            assert!(timeout(SECOND, socket.recv(&mut [0; 8])).await.is_err());
        });
    });
}

#[test]
fn a_task_of_tokios_that_blocks_on_a_timer_gets_a_panic_and_not_a_hang() {
    watched(|| {
        let pool = paused(1).build().unwrap();
        let task = pool.install(|| tokio::spawn(async { skua::block_on(sleep(SECOND)) }));
        let payload = pool.block_on(task).unwrap_err().into_panic();
        assert_mentions(support::message(&*payload), &["tokio::spawn", ".await"]);
        assert_eq!(pool.block_on(timed(sleep(DAY))), DAY);
    });
}

#[test]
fn a_shutdown_drops_the_task_of_tokios_that_a_job_waits_for() {
    watched(|| {
        let (pool, has_started) = (paused(1).build().unwrap(), Gate::new());
        let job = pool.spawn_job(move || {
            let (sender, receiver) = mpsc::channel::<()>();
            tokio::spawn(support::holding(sender, std::future::pending::<()>()));
            has_started.open();
            receiver.recv().unwrap_err();
            skua::block_on(timed(sleep(DAY)))
        });
        has_started.wait();
        drop(pool);
        assert_eq!(job.wait().unwrap(), DAY);
    });
}

#[test]
fn a_runtime_that_cannot_be_paused_is_an_error() {
    watched(|| {
        let error = paused(1).tokio_workers(2).build().unwrap_err();
        assert_mentions(&error.to_string(), &["tokio_workers", "start_paused"]);

        let runtime = tokio::runtime::Builder::new_current_thread().build();
        let runtime = runtime.unwrap();
        let handle = runtime.handle().clone();
        let builder = paused(1).around_thread(move |thread| {
            let _entered = handle.enter();
            thread.run();
        });
        let error = builder.build().unwrap_err();
        assert_mentions(&error.to_string(), &["around_thread", "start_paused"]);
    });
}
