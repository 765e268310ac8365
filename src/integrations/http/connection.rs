//! One connection, from its accept to its close.
//!
//! hyper speaks the protocol. This file decides when the connection ends: when the client leaves,
//! when it has been idle for too long, or when the server shuts down. Only an idle connection is
//! ever given up, and `activity` says what that means. A dropped `serve` aborts the task instead.

use std::cell::RefCell;
use std::future::{pending, poll_fn};
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use futures::future::{Either, select};
use hyper::body::{Body, Incoming};
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use hyper_util::server::conn::auto::{Builder, UpgradeableConnection};
use tokio::net::TcpStream;
use tokio::sync::watch::Receiver;
use tower_service::Service;

use super::activity::HttpActivity;
use super::limits::{MAX_HEAD, MAX_STREAMS, grace};
use super::race::race;
use super::runtime::HeadTimer;
use super::service::{Adapter, BoxError};
use super::socket::Socket;
use super::stream_tasks::{StreamSpawner, StreamTasks};
use crate::time::{sleep, timeout};

/// Answers one client. An error is that client's or its request's, and ends only this connection.
///
/// A message on `shutdown` tells it to finish the requests in flight and take no more.
pub(super) async fn run<S, B>(
    (stream, client): (TcpStream, SocketAddr),
    service: S,
    mut shutdown: Receiver<()>,
    idle_timeout: Duration,
) where
    S: Service<Request<Incoming>, Response = Response<B>> + Clone + Send + 'static,
    S::Future: Send,
    S::Error: Into<BoxError>,
    B: Body<Data: Send, Error: Into<BoxError>> + Send + 'static,
{
    let activity = Arc::new(HttpActivity::new(idle_timeout));
    let grace = grace(idle_timeout);
    let (socket, mut returned) = Socket::new(stream, Arc::clone(&activity));
    let service = Adapter {
        service: RefCell::new(service),
        client,
        activity: Arc::clone(&activity),
    };
    {
        let tasks = StreamTasks::new();
        let timer = HeadTimer(Arc::clone(&activity));
        let builder = builder(tasks.spawner(), timer, idle_timeout);
        let connection = builder.serve_connection_with_upgrades(TokioIo::new(socket), service);
        let stop = |connection: Pin<&mut _>| UpgradeableConnection::graceful_shutdown(connection);
        drive(pin!(connection), stop, &mut shutdown, &activity, grace).await;
    }

    // After an HTTP/1 upgrade the socket belongs to the handler, and does not come back.
    let Ok(socket) = returned.try_recv() else {
        return;
    };
    if activity.is_in_flight() {
        // hyper closed the connection at the end of a request, so it is idle only from now.
        activity.restart_idle_timeout();
    }
    socket.close(&activity, grace).await;
}

/// Polls hyper's `connection`. Returns `None` if it ends, and `Some` if we give up on it.
///
/// `stop` is hyper's graceful shutdown. It closes an idle HTTP/1 connection, makes a busy one close
/// after its response, and sends an HTTP/2 client `GOAWAY`.
async fn drive<C: Future>(
    mut connection: Pin<&mut C>,
    stop: impl FnOnce(Pin<&mut C>),
    shutdown: &mut Receiver<()>,
    activity: &HttpActivity,
    grace: Duration,
) -> Option<()> {
    let mut signal = pin!(shutdown.changed());
    let signal_or_timeout = async {
        let timed_out = pin!(activity.timed_out());
        matches!(select(&mut signal, timed_out).await, Either::Left(_))
    };
    let is_shutdown = race(connection.as_mut(), signal_or_timeout).await?;

    if is_shutdown {
        // A request may have reached a new socket, and tokio's driver not have reported it yet.
        let is_silent = || !activity.has_read();
        poll_while(connection.as_mut(), is_silent, grace / 40).await?;
        // This client believes that its request is under way, so let it finish the head.
        let is_receiving = || activity.is_receiving_a_head();
        poll_while(connection.as_mut(), is_receiving, grace).await?;
    }
    if !activity.has_had_a_request() {
        return Some(());
    }

    stop(connection.as_mut());
    activity.restart_idle_timeout();
    // hyper accepts new HTTP/2 streams until the client acknowledges the `GOAWAY`. One that never
    // does could hold up a shutdown for ever, so after a grace its new streams no longer count.
    let cut_off = async {
        if !is_shutdown {
            _ = signal.await;
        }
        sleep(grace).await;
        activity.ignore_new_streams();
        pending::<()>().await;
    };
    let give_up = async {
        select(pin!(cut_off), pin!(activity.timed_out())).await;
    };
    race(connection, give_up).await
}

/// Polls `connection` while `condition` holds, for `limit` at most. Returns `None` if it ends.
async fn poll_while(
    mut connection: Pin<&mut impl Future>,
    condition: impl Fn() -> bool,
    limit: Duration,
) -> Option<()> {
    let polls = poll_fn(|cx| match connection.as_mut().poll(cx) {
        Poll::Ready(_) => Poll::Ready(None),
        Poll::Pending if condition() => Poll::Pending,
        Poll::Pending => Poll::Ready(Some(())),
    });
    timeout(limit, polls).await.unwrap_or(Some(()))
}

fn builder(
    spawner: StreamSpawner,
    timer: HeadTimer,
    idle_timeout: Duration,
) -> Builder<StreamSpawner> {
    let mut builder = Builder::new(spawner);
    builder
        .http1()
        .timer(timer)
        .header_read_timeout(idle_timeout)
        .max_buf_size(MAX_HEAD as usize);
    builder
        .http2()
        .max_header_list_size(MAX_HEAD)
        .max_concurrent_streams(MAX_STREAMS)
        // For WebSockets.
        .enable_connect_protocol();
    builder
}
