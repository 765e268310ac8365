//! I/O goes on whatever the pool's threads are doing.

use skua::Priority::{High, Low, Normal};

use crate::round_trip;
use support::*;

#[test]
fn io_works_with_no_set_up_on_every_kind_of_thread() {
    with_each_size(|pool| {
        pool.block_on(round_trip());
        pool.install(|| futures::executor::block_on(round_trip()));
        for level in [High, Normal, Low] {
            pool.with_priority(level)
                .spawn(round_trip())
                .wait()
                .unwrap();
        }
        for kind in Kind::ALL {
            let task = kind.spawn(pool.handle(), || skua::block_on(round_trip()));
            task.wait().unwrap();
        }
    });
}

#[test]
fn an_idle_pool_has_no_reactor_thread() {
    watched(|| {
        // A worker that the OS sets aside rightly gets a standby, so one quiet pool is enough.
        until(|| {
            let (pool, census) = counted(workers(2));
            pool.spawn(round_trip()).wait().unwrap();
            census.started() == 3
        });
    });
}

#[test]
fn io_goes_on_beside_tasks_that_never_let_a_worker_rest() {
    with_serial_pool(|pool| {
        let stop = Gate::new();
        let busy = [(); 3].map(|()| pool.spawn(restless(stop)));
        pool.spawn(round_trip()).wait().unwrap();
        stop.open();
        results(busy);
    });
}

#[test]
fn io_goes_on_while_some_or_all_workers_are_held() {
    with_each_size(|pool| {
        let count = pool.metrics().workers;
        for held in [count - 1, count] {
            let _held = hold(pool, held);
            pool.spawn(round_trip()).wait().unwrap();
        }
        pool.spawn(round_trip()).wait().unwrap();
    });
}

/// tokio 4730
#[test]
fn io_goes_on_while_a_task_that_io_woke_stays_in_its_poll() {
    watched(|| {
        let (pool, stuck, release) = (without_standby(2), Gate::new(), Gate::new());
        let long = pool.spawn(async move {
            round_trip().await;
            stuck.open();
            release.wait();
        });
        stuck.wait();
        pool.spawn(round_trip()).wait().unwrap();
        release.open();
        long.wait().unwrap();
    });
}

#[test]
fn io_goes_on_while_every_worker_and_standby_blocks_in_tokios_block_on() {
    watched(|| {
        for standbys in [0, 2] {
            let pool = workers(2).standby(standbys).build().unwrap();
            let all = Count::new();
            let block = move || async move {
                all.meet(2 + standbys);
                tokio::runtime::Handle::current().block_on(round_trip());
            };
            results((0..2 + standbys).map(|_| pool.spawn(block())));
        }
    });
}

#[test]
fn io_goes_on_while_the_only_worker_waits_uncovered() {
    watched(|| {
        let pool = workers(1).standby(0).max_stand_ins(1).build().unwrap();
        let both = Count::new();
        let job = move || {
            skua::block_in_place(|| both.meet(2));
            skua::block_on(round_trip());
        };
        results([pool.spawn_job(job), pool.spawn_job(job)]);
    });
}

#[test]
fn a_waker_that_panics_in_the_driver_costs_no_thread() {
    struct Explode(Gate);

    impl std::task::Wake for Explode {
        fn wake(self: std::sync::Arc<Self>) {
            self.0.open();
            boom()
        }
    }

    with_serial_pool(|pool| {
        let (worker, woken) = (inside(pool, thread_id), Gate::new());
        let socket = pool
            .block_on(tokio::net::UdpSocket::bind("127.0.0.1:0"))
            .unwrap();
        let waker = std::sync::Arc::new(Explode(woken)).into();
        let cx = &mut std::task::Context::from_waker(&waker);
        assert!(socket.poll_recv_ready(cx).is_pending());
        let sender = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        sender.send_to(b"!", socket.local_addr().unwrap()).unwrap();
        woken.wait();
        assert_eq!(inside(pool, thread_id), worker);
    });
}

/// Each message comes while the worker is among the jobs. In one oldest-first queue, the future that it
/// wakes would wait behind them.
#[test]
fn a_future_that_io_wakes_does_not_flood_the_pool_with_jobs() {
    const LAPS: usize = 200;
    watched(|| {
        let peer = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        let address = peer.local_addr().unwrap();
        std::thread::spawn(move || {
            for _ in 0..LAPS {
                let (_, sender) = peer.recv_from(&mut [0]).unwrap();
                shapes::work(300);
                peer.send_to(&[0], sender).unwrap();
            }
        });
        let program = async move {
            let socket = tokio::net::UdpSocket::bind("127.0.0.1:0").await.unwrap();
            socket.writable().await.unwrap();
            let (mut most_alive, mut buffer) = (0, [0]);
            for _ in 0..LAPS {
                (0..100).for_each(|_| drop(skua::spawn_job(|| shapes::work(20))));
                // If this thread lost its core here, the reply could come at once. Several laps
                // would then share a poll, and count as one large burst, which is allowed more.
                let mut reply = std::pin::pin!(socket.recv(&mut buffer));
                assert!(futures::poll!(&mut reply).is_pending());
                socket.try_send_to(&[0], address).unwrap();
                futures::pending!();
                reply.await.unwrap();
                most_alive = most_alive.max(skua::Handle::current().metrics().alive);
            }
            most_alive
        };
        let most_alive = without_standby(1).spawn(program).wait().unwrap();
        assert!(most_alive <= 4000, "{most_alive}");
    });
}
