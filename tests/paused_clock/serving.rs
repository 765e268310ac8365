//! `http::serve` measures its time limits on the pool's clock.

// The clock does not wait for sockets. Linux delivers on loopback before the write returns.
#![cfg(target_os = "linux")]

use std::convert::Infallible;
use std::future::pending;
use std::io::{ErrorKind, Write};
use std::net::Ipv4Addr;
use std::task::{Context, Poll};

use futures::future::BoxFuture;
use hyper::body::Incoming;
use hyper::{Request, Response};
use skua::time::{now, sleep};
use support::watched;
use tokio::net::{TcpListener, TcpStream};

use crate::{DAY, MINUTE, SECOND, paused};

/// Takes a minute to answer.
#[derive(Clone)]
struct Slow;

impl tower_service::Service<Request<Incoming>> for Slow {
    type Response = Response<String>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response<String>, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Request<Incoming>) -> Self::Future {
        Box::pin(async {
            sleep(MINUTE).await;
            Ok(Response::new("the answer".into()))
        })
    }
}

async fn read_to_end(stream: &TcpStream) -> String {
    let (mut text, mut bytes) = (String::new(), [0; 256]);
    loop {
        stream.readable().await.unwrap();
        match stream.try_read(&mut bytes) {
            Ok(0) => return text,
            Ok(count) => text += &String::from_utf8_lossy(&bytes[..count]),
            Err(error) => assert_eq!(error.kind(), ErrorKind::WouldBlock),
        }
    }
}

#[test]
fn an_idle_connection_is_closed_thirty_seconds_after_its_last_response() {
    watched(|| {
        paused(2).build().unwrap().block_on(async {
            // The system's clock is then far behind, so a limit that read it would be wrong.
            sleep(DAY).await;
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
            let mut client = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
            client.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
            client.set_nonblocking(true).unwrap();
            let (client, start) = (TcpStream::from_std(client).unwrap(), now());
            drop(skua::spawn(skua::http::serve(listener, Slow, pending())));
            assert!(read_to_end(&client).await.ends_with("the answer"));
            assert_eq!(now() - start, MINUTE + 30 * SECOND);
        });
    });
}
