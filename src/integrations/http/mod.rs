//! An HTTP server on the current pool. It needs the feature `http`.
//!
//! [`serve`] is the whole of it. To set hyper up by hand, as for TLS or a Unix socket, give it a
//! [`Handle`](crate::Handle) as its executor.

#![forbid(unsafe_code)]

mod activity;
mod connection;
mod limits;
mod race;
mod runtime;
mod service;
mod socket;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::pin::pin;

use futures::future::{Either, select};
use hyper::body::{Body, Incoming};
use hyper::{Request, Response};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tower_service::Service;

use self::limits::{ACCEPT_PAUSE, PATIENCE};
use crate::pool::spawn;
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
/// # Shutdown
/// Once `shutdown` is ready the listener is closed, and so is each connection with no request in
/// flight. An HTTP/2 client that has made a request is sent `GOAWAY` first, and has 30 s to hang up.
/// `serve` returns when the requests in flight have been answered, however long they take. Pass
/// [`pending()`](std::future::pending) to serve for good.
///
/// Dropping the future closes every connection without waiting, and drops their requests. That is
/// how to limit a shutdown. An upgraded HTTP/1 connection, such as a WebSocket, belongs to whoever
/// took it: `serve` neither waits for it nor closes it.
///
/// # Limits
/// | Case | What happens |
/// |---|---|
/// | No whole request head 30 s after the client connected, or after the last HTTP/1 response | The connection is closed |
/// | An HTTP/2 connection has no handler running, and nothing can be written, for 30 to 60 s | `GOAWAY`, and closed after 30 s more |
/// | A head has no end within 64 KiB of buffer, or an HTTP/1 head has over 100 fields | Status 431; HTTP/2 may close instead |
/// | 200 streams are open on an HTTP/2 connection | More are refused |
/// | `accept` fails, as when file descriptors run out | It is tried again after 50 ms |
/// | The service panics or returns an error | That HTTP/1 connection is closed, or that HTTP/2 stream reset. A panic in `call` or `poll_ready` itself closes either connection |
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
    // Each connection holds a receiver. A message tells it to finish, and a dropped sender to end.
    let server = watch::Sender::new(());
    let mut shutdown = pin!(shutdown);
    while let Either::Right((client, _)) = select(&mut shutdown, pin!(accept(&listener))).await {
        let (service, server) = (service.clone(), server.subscribe());
        spawn(connection::run(client, service, server, PATIENCE));
    }
    drop(listener);
    server.send_replace(());
    server.closed().await;
    Ok(())
}

async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    use ErrorKind::{ConnectionAborted, ConnectionReset};
    loop {
        match listener.accept().await {
            Ok(client) => return client,
            // That client has left, which says nothing of the next.
            Err(error) if matches!(error.kind(), ConnectionAborted | ConnectionReset) => {}
            Err(_) => sleep(ACCEPT_PAUSE).await,
        }
    }
}
