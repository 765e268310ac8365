//! The time limits, with a patience so short that no test waits for it.
//!
//! A client's bytes have all arrived before its connection starts, so they never race the limit.

use std::convert::Infallible;
use std::future::{pending, poll_fn};
use std::io::{Read, Write};
use std::net::{self, SocketAddr};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures::future::BoxFuture;
use hyper::body::Incoming;
use hyper::{Request, Response, Version};
use tokio::io::AsyncWrite;
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime;
use tokio::sync::{oneshot, watch};

use super::activity::Activity;
use super::connection;
use super::race::race;
use super::socket::Socket;
use crate::pool::{Pool, spawn, spawn_blocking, yield_now};
use crate::time::{sleep, timeout};

const PATIENCE: Duration = Duration::from_millis(10);
const WATCHDOG: Duration = Duration::from_secs(120);

const GET: &[u8] = b"GET / HTTP/1.1\r\n\r\n";
const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";

// HTTP/2 frames: three bytes of length, the type, the flags, four bytes of stream, and the payload.
const SETTINGS: &[u8] = &[0, 0, 0, 4, 0, 0, 0, 0, 0];
const WHOLE_HEAD: &[u8] = &[0, 0, 3, 1, 5, 0, 0, 0, 1, 0x82, 0x86, 0x84];
const HALF_A_HEAD: &[u8] = &[0, 0, 1, 1, 1, 0, 0, 0, 3, 0x82];
const GOAWAY: &[u8] = &[0, 0, 8, 7, 0, 0, 0, 0, 0];

/// Takes several times the patience to answer, and then repeats its answer this often.
#[derive(Clone)]
struct Slow(usize);

impl tower_service::Service<Request<Incoming>> for Slow {
    type Response = Response<String>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response<String>, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Request<Incoming>) -> Self::Future {
        let body = "the answer".repeat(self.0);
        Box::pin(async {
            sleep(5 * PATIENCE).await;
            Ok(Response::new(body))
        })
    }
}

/// In unit tests a pool has a mock driver, so the sockets are given a runtime of their own.
fn watched<T>(test: impl Future<Output = T>) -> T {
    let io = runtime::Builder::new_current_thread()
        .enable_io()
        .build()
        .unwrap();
    let pool = Pool::builder().workers(1).build().unwrap();
    let outcome = pool.install(|| io.block_on(timeout(WATCHDOG, test)));
    outcome.expect("the test hangs")
}

/// Both ends of a connection on which the client has sent `bytes`.
async fn connect(bytes: &[u8]) -> (net::TcpStream, (TcpStream, SocketAddr)) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut client = net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    client.write_all(bytes).unwrap();
    let (stream, address) = listener.accept().await.unwrap();
    stream.writable().await.unwrap();
    if !bytes.is_empty() {
        stream.readable().await.unwrap();
    }
    (client, (stream, address))
}

/// What the server says before it hangs up on a client that sends `parts` and then stalls.
fn reply_to(parts: &[&[u8]]) -> Vec<u8> {
    watched(async {
        let (mut client, accepted) = connect(&parts.concat()).await;
        let server = watch::Sender::new(());
        connection::run(accepted, Slow(1), server.subscribe(), PATIENCE).await;
        let mut reply = Vec::new();
        client.read_to_end(&mut reply).unwrap();
        reply
    })
}

fn find(reply: &[u8], part: &[u8]) -> Option<usize> {
    reply.windows(part.len()).position(|window| window == part)
}

#[test]
fn a_client_that_stalls_before_its_first_request_is_dropped() {
    let stalls: [&[&[u8]]; 6] = [
        &[],
        &[b"GET / HTTP/1.1\r\nHost: "],
        &[&PREFACE[..10]],
        &[PREFACE],
        &[PREFACE, SETTINGS],
        &[PREFACE, SETTINGS, HALF_A_HEAD],
    ];
    for parts in stalls {
        assert_eq!(find(&reply_to(parts), b"the answer"), None);
    }
}

#[test]
fn http1_is_answered_however_slowly_and_then_dropped_if_it_stalls() {
    for next in [&b""[..], b"GET / HT"] {
        assert!(reply_to(&[GET, next]).ends_with(b"the answer"));
    }
}

#[test]
fn http1_may_pause_in_a_response_that_the_socket_cannot_hold() {
    const REPEATS: usize = 1 << 20;
    watched(async {
        let (mut client, accepted) = connect(GET).await;
        let reader = spawn_blocking(move || {
            client.read_exact(&mut [0]).unwrap();
            std::thread::sleep(5 * PATIENCE);
            std::io::copy(&mut client, &mut std::io::sink()).unwrap()
        });
        let server = watch::Sender::new(());
        connection::run(accepted, Slow(REPEATS), server.subscribe(), PATIENCE).await;
        assert!(reader.await.unwrap() > 10 * REPEATS as u64);
    });
}

#[test]
fn http2_is_answered_however_slowly_and_then_sent_away_if_it_stalls() {
    for next in [&[][..], HALF_A_HEAD] {
        let reply = reply_to(&[PREFACE, SETTINGS, WHOLE_HEAD, next]);
        assert!(find(&reply, b"the answer").unwrap() < find(&reply, GOAWAY).unwrap());
    }
}

#[test]
fn a_write_counts_as_use_once() {
    watched(async {
        let (_client, (stream, _)) = connect(b"").await;
        let activity = Arc::new(Activity::default());
        let mut socket = Socket::new(stream, Arc::clone(&activity));
        assert!(!activity.was_used());
        let write = poll_fn(|cx| Pin::new(&mut socket).poll_write(cx, b"more"));
        write.await.unwrap();
        assert!(activity.was_used());
        assert!(!activity.was_used());
    });
}

#[test]
fn an_http2_socket_stays_open_until_its_client_hangs_up() {
    watched(async {
        let (mut client, (stream, _)) = connect(b"a window update").await;
        let activity = Arc::new(Activity::default());
        activity.note_request(Version::HTTP_2);
        let mut socket = Socket::new(stream, activity);
        let mut closing = poll_fn(|cx| Pin::new(&mut socket).poll_shutdown(cx));
        assert!(timeout(PATIENCE, &mut closing).await.is_err());
        assert_eq!(client.read(&mut [0]).unwrap(), 0);
        drop(client);
        closing.await.unwrap();
    });
}

#[test]
fn a_race_in_a_task_polls_its_event_only_at_first_and_when_woken() {
    let task = async {
        let (sender, mut receiver) = oneshot::channel();
        let busy = pin!(async {
            for _ in 0..10 {
                yield_now().await;
            }
            sender.send(7).unwrap();
            pending::<()>().await;
        });
        let mut polls = 0;
        let event = poll_fn(|cx| {
            polls += 1;
            Pin::new(&mut receiver).poll(cx)
        });
        (race(busy, event).await, polls)
    };
    let outcome = watched(async { spawn(task).await.unwrap() });
    assert_eq!(outcome, (Some(Ok(7)), 2));
}
