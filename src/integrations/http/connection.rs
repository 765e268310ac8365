//! One connection, from its accept to its close.

use std::cell::RefCell;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures::future::select;
use hyper::body::{Body, Incoming};
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use hyper_util::server::conn::auto::Builder;
use tokio::net::TcpStream;
use tokio::sync::watch::Receiver;
use tower_service::Service;

use super::activity::{Activity, Streams};
use super::limits::{MAX_HEAD, MAX_STREAMS};
use super::race::race;
use super::runtime::Timer;
use super::service::{Adapter, BoxError};
use super::socket::Socket;

/// Answers one client. An error is that client's or its request's, and ends only this connection.
///
/// `server` is dropped after the socket and the service, since `serve` returns upon that.
pub(super) async fn run<S, B>(
    (stream, client): (TcpStream, SocketAddr),
    service: S,
    mut server: Receiver<()>,
    patience: Duration,
) where
    S: Service<Request<Incoming>, Response = Response<B>> + Clone + Send + 'static,
    S::Future: Send,
    S::Error: Into<BoxError>,
    B: Body<Data: Send, Error: Into<BoxError>> + Send + 'static,
{
    let activity = Arc::new(Activity::default());
    let socket = TokioIo::new(Socket::new(stream, Arc::clone(&activity)));
    let service = Adapter {
        service: RefCell::new(service),
        client,
        activity: Arc::clone(&activity),
    };
    let builder = builder(Streams(Arc::clone(&activity)), patience);
    let mut connection = pin!(builder.serve_connection_with_upgrades(socket, service));

    let stop = async {
        // A dropped sender is seen again below.
        select(pin!(server.changed()), pin!(activity.lapse(patience))).await;
    };
    // With no request so far there is nothing to finish, though hyper would wait for part of one.
    if race(connection.as_mut(), stop).await.is_none() || !activity.has_had_a_request() {
        return;
    }

    connection.as_mut().graceful_shutdown();
    let give_up = async {
        let dropped = async { while server.changed().await.is_ok() {} };
        select(pin!(dropped), pin!(activity.lapse(patience))).await;
    };
    race(connection, give_up).await;
}

fn builder(streams: Streams, patience: Duration) -> Builder<Streams> {
    let mut builder = Builder::new(streams);
    builder
        .http1()
        .timer(Timer)
        .header_read_timeout(patience)
        .max_buf_size(MAX_HEAD as usize);
    builder
        .http2()
        .max_header_list_size(MAX_HEAD)
        .max_concurrent_streams(MAX_STREAMS)
        // For WebSockets.
        .enable_connect_protocol();
    builder
}
