//! `async-io` and `async-channel`, which need no set-up: the reactor has a thread of its own.

use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::time::{Duration, Instant};

use async_io::{Async, Timer};
use futures::{AsyncReadExt, AsyncWriteExt, StreamExt, future};
use skua::Pool;

use crate::placement::on_a_worker_and_a_standby;
use support::{watched, with_pool};

#[test]
fn async_io_sockets_carry_a_request_and_its_answer() {
    watched(|| {
        on_a_worker_and_a_standby(Pool::builder, || async {
            let listener = Async::<TcpListener>::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
            let address = listener.get_ref().local_addr().unwrap();
            let echo = skua::spawn(async move {
                let (stream, _) = listener.accept().await?;
                futures::io::copy(&stream, &mut &stream).await
            });

            let mut stream = Async::<TcpStream>::connect(address).await.unwrap();
            let mut answer = [0; 4];
            stream.write_all(b"ping").await.unwrap();
            stream.read_exact(&mut answer).await.unwrap();
            assert_eq!(&answer, b"ping");
            drop(stream);
            assert_eq!(echo.await.unwrap().unwrap(), 4);
        });
    });
}

#[test]
fn async_io_timers_fire() {
    watched(|| {
        on_a_worker_and_a_standby(Pool::builder, || async {
            let deadline = Instant::now() + Duration::from_millis(2);
            Timer::at(deadline).await;
            assert!(Instant::now() >= deadline);
        });
    });
}

#[test]
fn async_io_block_on_awaits_a_job() {
    with_pool(1, |pool| {
        assert_eq!(async_io::block_on(pool.spawn_job(|| 7)).unwrap(), 7);
    });
}

#[test]
fn async_channel_gives_each_message_to_one_of_many_tasks() {
    const MESSAGES: u32 = 2_000;
    with_pool(4, |pool| {
        let (sender, receiver) = async_channel::bounded(1);
        let consumers: Vec<_> = (0..8)
            .map(|_| pool.spawn(receiver.clone().collect::<Vec<u32>>()))
            .collect();
        pool.spawn_blocking(move || (0..MESSAGES).try_for_each(|n| sender.send_blocking(n)));

        let shares = pool.block_on(future::try_join_all(consumers)).unwrap();
        let mut received = shares.concat();
        received.sort_unstable();
        assert!(received.into_iter().eq(0..MESSAGES));
    });
}
