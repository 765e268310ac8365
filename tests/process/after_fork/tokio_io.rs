//! The child of a `fork` is not left in its parent's runtime.

use std::time::Duration;

use futures::executor::block_on as foreign_block_on;
use skua::Pool;
use tokio::net::UdpSocket;
use tokio::runtime::{Builder, Handle};
use tokio::time::sleep;

use crate::linux::{descriptor_count, thread_count};
use support::child::isolated;
use support::forking::{in_a_child, in_a_child_of};
use support::*;

const NAP: Duration = Duration::from_millis(1);

async fn use_tokio() {
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let (address, mut buffer) = (socket.local_addr().unwrap(), [0; 8]);
    let send = async {
        sleep(NAP).await;
        socket.send_to(b"ping", address).await
    };
    let (received, sent) = futures::join!(socket.recv(&mut buffer), send);
    assert_eq!((received.unwrap(), sent.unwrap()), (4, 4));
    tokio::spawn(sleep(NAP)).await.unwrap();
}

/// No thread of it starts during a test, which could leave one of std's locks locked in the child.
fn quiet_pool() -> Pool {
    let pool = without_standby(2);
    inside(&pool, || ());
    pool
}

/// Forks, and gives the child an end if it hangs before `in_a_child_of` has.
fn watched_fork(fork: fn() -> i32) -> i32 {
    let child = fork();
    if child == 0 {
        // SAFETY: it takes no pointer.
        unsafe { libc::alarm(number_from_env("SKUA_WATCHDOG_SECS").unwrap_or(100) as u32) };
    }
    child
}

#[test]
fn tokio_works_in_a_new_block_on_wherever_the_fork_was() {
    fn fork_and_use_tokio() {
        in_a_child(|| skua::block_on(use_tokio()));
        in_a_child(|| pool_of(1).block_on(use_tokio()));
        // This timer is made before the child has called skua.
        in_a_child(|| skua::block_on(sleep(NAP)));
        in_a_child(|| skua::spawn(sleep(NAP)).wait().unwrap());
        in_a_child(|| pool_of(1).install(|| foreign_block_on(use_tokio())));
    }

    isolated(|| {
        let pool = quiet_pool();
        pool.block_on(async { fork_and_use_tokio() });
        pool.install(fork_and_use_tokio);
        for kind in Kind::ALL {
            kind.spawn(pool.handle(), fork_and_use_tokio)
                .wait()
                .unwrap();
        }
        let call = pool.install(|| tokio::task::spawn_blocking(fork_and_use_tokio));
        pool.block_on(call).unwrap();
    });
}

#[test]
fn tokio_works_after_a_fork_in_one_of_its_own_tasks() {
    isolated(|| {
        let fork = async { in_a_child(|| skua::block_on(use_tokio())) };
        let pool = quiet_pool();
        pool.block_on(pool.install(|| tokio::spawn(fork))).unwrap();
    });
}

#[test]
fn the_child_of_a_worker_of_tokios_runs_none_of_its_parents_tasks() {
    isolated(|| {
        let (pool, ran) = (workers(1).tokio_workers(1).build().unwrap(), Gate::new());
        let fork = async move {
            tokio::spawn(async move { ran.open() });
            in_a_child(|| {
                let own = workers(1).tokio_workers(1).build().unwrap();
                own.block_on(use_tokio());
                linger();
                assert!(!ran.is_open());
            });
        };
        pool.block_on(pool.install(|| tokio::spawn(fork))).unwrap();
    });
}

/// As a daemon does, which forks twice.
#[test]
fn tokio_works_when_the_child_goes_on_in_the_same_future() {
    async fn go_on(fork: fn() -> i32) -> i32 {
        use_tokio().await;
        let child = watched_fork(fork);
        if child == 0 {
            in_a_child(|| skua::block_on(use_tokio()));
            use_tokio().await;
        }
        child
    }

    isolated(|| {
        let pool = quiet_pool();
        let afterwards = || {
            assert!(Handle::try_current().is_err());
            skua::block_on(use_tokio());
        };
        in_a_child_of(|fork| pool.block_on(go_on(fork)), afterwards);
        pool.block_on(use_tokio());
    });
}

#[test]
fn a_fork_starts_no_thread_in_the_child_and_leaves_nothing_in_the_parent() {
    isolated(|| {
        let pool = quiet_pool();
        let before = descriptor_count();
        pool.install(|| {
            in_a_child(|| assert_eq!(thread_count(), 1));
            foreign_block_on(use_tokio());
        });
        assert_eq!(descriptor_count(), before);
    });
}

#[test]
fn a_child_keeps_a_runtime_that_the_user_entered() {
    isolated(|| {
        let (pool, own) = (quiet_pool(), Builder::new_current_thread().build().unwrap());
        let is_kept = || assert_eq!(Handle::current().id(), own.handle().id());
        pool.install(|| own.block_on(async { in_a_child(is_kept) }));
    });
}
