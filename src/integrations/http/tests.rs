//! The time limits, with an idle timeout so short that no test waits long for it.
//!
//! A client's first bytes have all arrived before its connection starts, so they never race the
//! timeout. A client that must not be cut pauses for many timeouts, and longer does no harm.

use std::convert::Infallible;
use std::future::{Ready, pending, poll_fn, ready};
use std::io::{Read, Write};
use std::net::{self, SocketAddr};
use std::pin::{Pin, pin};
use std::sync::mpsc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures::future::BoxFuture;
use hyper::body::{Body, Incoming};
use hyper::{Request, Response};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime;
use tokio::sync::{oneshot, watch};

use super::connection;
use super::race::race;
use crate::pool::{Pool, spawn, spawn_blocking, yield_now};
use crate::time::{sleep, timeout};

const IDLE: Duration = Duration::from_millis(10);
const WATCHDOG: Duration = Duration::from_secs(120);

const GET: &[u8] = b"GET / HTTP/1.1\r\n\r\n";
const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";

// HTTP/2 frames: three bytes of length, the type, the flags, four bytes of stream, and the payload.
const SETTINGS: &[u8] = &[0, 0, 0, 4, 0, 0, 0, 0, 0];
const WHOLE_HEAD: &[u8] = &[0, 0, 3, 1, 5, 0, 0, 0, 1, 0x82, 0x86, 0x84];
const HALF_A_HEAD: &[u8] = &[0, 0, 1, 1, 1, 0, 0, 0, 3, 0x82];
const HEAD_BEFORE_A_BODY: &[u8] = &[0, 0, 3, 1, 4, 0, 0, 0, 1, 0x83, 0x86, 0x84];
const PING: &[u8] = &[0, 0, 8, 6, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8];
const GOAWAY: &[u8] = &[0, 0, 8, 7, 0, 0, 0, 0, 0];

/// Takes several times the idle timeout to answer, and then repeats its answer this often.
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
        self.answer()
    }
}

impl Slow {
    fn answer(&self) -> BoxFuture<'static, Result<Response<String>, Infallible>> {
        let body = "the answer".repeat(self.0);
        Box::pin(async {
            sleep(5 * IDLE).await;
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
        connection::run(accepted, Slow(1), server.subscribe(), IDLE).await;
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
            std::thread::sleep(5 * IDLE);
            std::io::copy(&mut client, &mut std::io::sink()).unwrap()
        });
        let server = watch::Sender::new(());
        connection::run(accepted, Slow(REPEATS), server.subscribe(), IDLE).await;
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

/// Runs the blocking `client` against a connection on which it has sent `start`. With `shutdown`,
/// the server's shutdown has begun already. Returns once both have ended.
fn talk<S, T>(
    service: S,
    start: &[&[u8]],
    shutdown: bool,
    client: impl FnOnce(net::TcpStream) -> T + Send + 'static,
) -> T
where
    S: tower_service::Service<Request<Incoming>, Response = Response<String>, Error = Infallible>,
    S: Clone + Send + 'static,
    S::Future: Send,
    T: Send + 'static,
{
    watched(async {
        let (stream, accepted) = connect(&start.concat()).await;
        let client = spawn_blocking(move || client(stream));
        let server = watch::Sender::new(());
        let signal = server.subscribe();
        if shutdown {
            server.send_replace(());
        }
        connection::run(accepted, service, signal, IDLE).await;
        client.await.unwrap()
    })
}

fn pause() {
    std::thread::sleep(20 * IDLE);
}

fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u32).to_be_bytes();
    [&length[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

/// Reads frames up to the end of a response, and returns the size of its body. It calls `each`
/// after every frame.
fn read_http2_body(client: &mut net::TcpStream, mut each: impl FnMut(&net::TcpStream)) -> usize {
    let mut size = 0;
    loop {
        let mut header = [0; 9];
        client.read_exact(&mut header).unwrap();
        let length = u32::from_be_bytes([0, header[0], header[1], header[2]]) as usize;
        client.read_exact(&mut vec![0; length]).unwrap();
        if header[3] == 0 {
            size += length;
            if header[4] & 1 == 1 {
                return size;
            }
        }
        each(client);
    }
}

/// Answers at once, and leaves a task to read the request's body and report its size.
#[derive(Clone)]
struct Uploads(mpsc::Sender<usize>);

impl tower_service::Service<Request<Incoming>> for Uploads {
    type Response = Response<String>;
    type Error = Infallible;
    type Future = Ready<Result<Response<String>, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Incoming>) -> Self::Future {
        let (mut body, sizes) = (request.into_body(), self.0.clone());
        spawn(async move {
            let mut size = 0;
            while let Some(Ok(frame)) = poll_fn(|cx| Pin::new(&mut body).poll_frame(cx)).await {
                size += frame.data_ref().map_or(0, |data| data.len());
            }
            _ = sizes.send(size);
        });
        ready(Ok(Response::new(String::new())))
    }
}

#[test]
fn an_upload_may_outlast_its_response_and_pause() {
    let http1: [&[u8]; 1] = [b"POST / HTTP/1.1\r\ncontent-length: 2\r\n\r\n"];
    let http2 = [PREFACE, SETTINGS, HEAD_BEFORE_A_BODY];
    for shutdown in [false, true] {
        for (start, parts) in [
            (&http1[..], [b"a".to_vec(), b"b".to_vec()]),
            (&http2[..], [frame(0, 0, 1, b"a"), frame(0, 1, 1, b"b")]),
        ] {
            let (sizes, size) = mpsc::channel();
            talk(Uploads(sizes), start, shutdown, move |mut client| {
                for part in parts {
                    pause();
                    client.write_all(&part).unwrap();
                }
                // The reading task reports here, since the pool cancels it once `talk` returns.
                assert_eq!(size.recv(), Ok(2));
            });
        }
    }
}

#[test]
fn http1_may_pause_in_a_response_that_was_queued_before_the_requests_body_ended() {
    const REPEATS: usize = 2 << 20;
    let start: [&[u8]; 1] = [b"POST / HTTP/1.1\r\ncontent-length: 2\r\n\r\na"];
    let size = talk(Keeps(REPEATS), &start, false, |mut client| {
        client.read_exact(&mut [0]).unwrap();
        client.write_all(b"b").unwrap();
        pause();
        std::io::copy(&mut client, &mut std::io::sink()).unwrap()
    });
    assert!(size > 10 * REPEATS as u64);
}

/// As [`Slow`], but a task reads the request's body.
#[derive(Clone)]
struct Keeps(usize);

impl tower_service::Service<Request<Incoming>> for Keeps {
    type Response = Response<String>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response<String>, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Incoming>) -> Self::Future {
        drop(Uploads(mpsc::channel().0).call(request));
        Slow(self.0).answer()
    }
}

#[test]
#[cfg(target_os = "linux")]
fn an_unread_http1_body_does_not_reset_the_response() {
    const REPEATS: usize = 1 << 20;
    let start: [&[u8]; 1] = [b"POST / HTTP/1.1\r\ncontent-length: 1000000\r\n\r\n"];
    let size = talk(Slow(REPEATS), &start, false, |mut client| {
        let mut size = 0;
        loop {
            let part = std::io::copy(&mut (&client).take(1 << 20), &mut std::io::sink());
            match part.unwrap() {
                0 => return size,
                part => size += part,
            }
            // Once the whole response has been delivered, the server is free to close.
            _ = client.write_all(b"more of the body");
            std::thread::sleep(3 * IDLE);
        }
    });
    assert!(size > 10 * REPEATS as u64);
}

#[test]
fn http2_may_pause_in_a_response_that_its_window_cannot_hold() {
    for shutdown in [false, true] {
        let start = [PREFACE, SETTINGS, WHOLE_HEAD];
        let size = talk(Slow(7000), &start, shutdown, |mut client| {
            pause();
            for stream in [0, 1] {
                let update = frame(8, 0, stream, &[0, 1, 0, 0]);
                client.write_all(&update).unwrap();
            }
            read_http2_body(&mut client, |_| ())
        });
        assert_eq!(size, 70_000);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn http2_may_pause_in_a_response_that_the_kernel_still_holds() {
    let wide_streams = frame(4, 0, 0, &[0, 4, 1, 0, 0, 0]);
    let wide_connection = frame(8, 0, 0, &[1, 0, 0, 0]);
    let start = [PREFACE, &wide_streams, &wide_connection, WHOLE_HEAD];
    let size = talk(Slow(100_000), &start, false, |mut client| {
        pause();
        read_http2_body(&mut client, |mut client| _ = client.write_all(PING))
    });
    assert_eq!(size, 1_000_000);
}

/// Sends `next(0)`, `next(1)` and so on, until the server has closed the connection.
fn pester(mut client: net::TcpStream, next: impl Fn(u32) -> Vec<u8>) {
    client.set_nodelay(true).unwrap();
    let closed = (0..10_000).any(|count| {
        std::thread::sleep(IDLE / 20);
        client.write_all(&next(count)).is_err()
    });
    assert!(closed, "the connection is still open");
}

#[test]
fn http2_frames_outside_a_request_do_not_keep_a_connection() {
    let window_update = frame(8, 0, 0, &[0, 0, 0, 1]);
    for shutdown in [false, true] {
        for noise in [PING, SETTINGS, &window_update, &frame(0, 0, 1, b"a")] {
            let noise = noise.to_vec();
            let start = [PREFACE, SETTINGS, HEAD_BEFORE_A_BODY];
            let client = move |client| pester(client, |_| noise.clone());
            talk(Slow(1), &start, shutdown, client);
        }
    }
}

#[test]
fn http2_requests_that_ignore_goaway_do_not_hold_up_a_shutdown() {
    let request = |count| frame(1, 5, 3 + 2 * count, &WHOLE_HEAD[9..]);
    let start = [PREFACE, SETTINGS, WHOLE_HEAD];
    talk(Slow(0), &start, true, move |client| pester(client, request));
}

#[test]
fn http1_bytes_outside_a_request_do_not_keep_a_connection() {
    let slow_head: &[&[u8]] = &[GET, b"GET /"];
    let ignored_body: &[&[u8]] = &[b"POST / HTTP/1.1\r\ncontent-length: 1000000\r\n\r\n"];
    for shutdown in [false, true] {
        for start in [&slow_head[1..], slow_head, ignored_body] {
            let client = |client| pester(client, |_| b"a".to_vec());
            talk(Slow(1), start, shutdown, client);
        }
    }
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
