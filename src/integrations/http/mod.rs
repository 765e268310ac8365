//! An HTTP server on the current pool. It needs the feature `http`.
//!
//! [`serve`] is the whole of it. To set hyper up by hand, as for TLS or a Unix socket, give it a
//! [`Handle`](crate::Handle) as its executor.

mod activity;
mod close;
mod connection;
mod frames;
mod limits;
mod race;
mod runtime;
mod send_queue;
mod service;
mod socket;
mod stream_tasks;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::future::pending;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::pin::pin;

use futures::future::{Either, select};
use hyper::body::{Body, Incoming};
use hyper::{Request, Response};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tower_service::Service;

use self::limits::{ACCEPT_PAUSE, IDLE_TIMEOUT};
use crate::pool::JoinSet;
use crate::time::sleep;

/// Serves HTTP/1, with upgrades, and HTTP/2 on `listener`, until `shutdown` is ready.
///
/// `service` is a tower [`Service`], such as an axum `Router` or tonic's `Routes`. Each connection
/// is a task of the current pool, with a clone of the service and with `TCP_NODELAY` set. So is
/// each HTTP/2 stream. A request waits for the service's `poll_ready`, and carries the client's
/// [`SocketAddr`] as an extension.
///
/// ```
/// use std::convert::Infallible;
/// use std::net::SocketAddr;
/// use std::task::{Context, Poll};
///
/// use hyper::{Request, Response, body::Incoming};
///
/// #[derive(Clone)]
/// struct Greeter;
///
/// impl tower_service::Service<Request<Incoming>> for Greeter {
///     type Response = Response<String>;
///     type Error = Infallible;
///     type Future = std::future::Ready<Result<Response<String>, Infallible>>;
///
///     fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
///         Poll::Ready(Ok(()))
///     }
///
///     fn call(&mut self, request: Request<Incoming>) -> Self::Future {
///         let client = request.extensions().get::<SocketAddr>().unwrap();
///         std::future::ready(Ok(Response::new(format!("hello, {client}"))))
///     }
/// }
///
/// skua::block_on(async {
///     let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
///     let shutdown = skua::time::sleep(std::time::Duration::from_millis(1));
///     skua::http::serve(listener, Greeter, shutdown).await
/// })?;
/// # std::io::Result::Ok(())
/// ```
///
/// End an axum `Router` with `with_state`, if only `with_state(())`. Until then axum builds a
/// handler's layers anew for each request, so that one which counts or limits starts afresh.
///
/// # Requests in flight
/// A request is in flight from the end of its head until its response has been sent and its body
/// has been received or dropped. The body may outlast the response, if the handler leaves a task
/// to read it. `serve` never times out a request in flight, however slow the client or the handler.
/// A connection with no such request is idle, even if it sends pings or part of a head.
///
/// # Shutdown
/// Once `shutdown` is ready the listener is closed. `serve` returns when every connection has
/// ended, which is at most 30 s after the shutdown or the last request in flight. Pass
/// [`pending()`](std::future::pending) to serve for good.
///
/// | Connection | At the shutdown |
/// |---|---|
/// | It is between HTTP/1 requests | It is closed |
/// | It has sent nothing | It is closed after 50 ms |
/// | It has sent part of a head, or has begun HTTP/2 and made no request | It has 2 s to finish a head, and that request is answered |
/// | An HTTP/1 request is in flight | It is closed after that request |
/// | HTTP/2 | It is sent `GOAWAY`, and closed when the client hangs up or has been idle for 30 s. A request that begins over 2 s after the `GOAWAY` is not waited for |
///
/// Dropping the future closes every connection without waiting, and aborts every handler. That is
/// how to limit a shutdown. An upgraded HTTP/1 connection, such as a WebSocket, belongs to whoever
/// took it: `serve` neither waits for it nor closes it.
///
/// # Limits
/// | Case | What happens |
/// |---|---|
/// | A connection is idle for 30 s | It is closed. An HTTP/2 client that has made a request is sent `GOAWAY` first, and has 30 s more to hang up |
/// | A handler drops an HTTP/1 body that is still arriving | After the response, the rest is discarded for up to 30 s, or until it pauses for 2 to 4 s. Then the connection is closed |
/// | A head has no end within 64 KiB of buffer, or an HTTP/1 head has over 100 fields | Status 431; HTTP/2 may close instead |
/// | 200 streams are open on an HTTP/2 connection | More are refused |
/// | `accept` fails, as when file descriptors run out | It is tried again after 50 ms |
/// | The service panics or returns an error | That HTTP/1 connection is closed, or that HTTP/2 stream reset. A panic in `call` or `poll_ready` itself closes either connection |
///
/// On Linux, those last 30 s before a close start only once the kernel has delivered the response.
///
/// There is no limit on the number of connections, on a body's size or pace, or on a handler's
/// time. tower's layers can set the last three. There is no TLS, so an HTTP/2 client must know
/// beforehand that it can use HTTP/2.
///
/// # Errors
/// None at present. Neither a failed `accept` nor a bad client ends it.
pub async fn serve<S, B>(
    listener: TcpListener,
    service: S,
    shutdown: impl Future<Output = ()>,
) -> io::Result<()>
where
    S: Service<Request<Incoming>, Response = Response<B>> + Clone + Send + 'static,
    S::Future: Send,
    S::Error: Into<Box<dyn Error + Send + Sync>>,
    B: Body<Data: Send, Error: Into<Box<dyn Error + Send + Sync>>> + Send + 'static,
{
    let signal = watch::Sender::new(());
    // If this future is dropped, the set aborts every connection.
    let mut connections = JoinSet::new();
    let mut shutdown = pin!(shutdown);
    loop {
        let next = async {
            let (client, reaper) = (pin!(accept(&listener)), pin!(reap(&mut connections)));
            select(client, reaper).await.factor_first().0
        };
        let client = match select(&mut shutdown, pin!(next)).await {
            Either::Left(_) => break,
            Either::Right((client, _)) => client,
        };
        let (service, signal) = (service.clone(), signal.subscribe());
        connections.spawn(connection::run(client, service, signal, IDLE_TIMEOUT));
        // While clients are queued `accept` is always ready, and `reap` does not get a poll.
        while connections.try_join_next().is_some() {}
    }
    drop(listener);
    signal.send_replace(());
    while connections.join_next().await.is_some() {}
    Ok(())
}

/// Frees the tasks of connections as they end, and never returns. A task's panic has been reported
/// by the panic hook, and concerns only its own connection.
async fn reap<T>(connections: &mut JoinSet<()>) -> T {
    while connections.join_next().await.is_some() {}
    pending().await
}

async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    use ErrorKind::{ConnectionAborted, ConnectionReset};
    loop {
        match listener.accept().await {
            Ok(client) => return client,
            // That client left while it was queued. The next one can be accepted at once.
            Err(error) if matches!(error.kind(), ConnectionAborted | ConnectionReset) => {}
            Err(_) => sleep(ACCEPT_PAUSE).await,
        }
    }
}
