//! Accepts connections on the loopback interface and gives each to hyper.

use std::convert::Infallible;
use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpStream;

use super::{Executor, routes};

/// The pause after a failed `accept`. The usual cause is a lack of descriptors, which lasts
/// until a connection closes, so trying again at once would only spin.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Binds `port` on 127.0.0.1, and prints the address, so that port 0 is of use.
pub fn listen(port: u16) -> io::Result<TcpListener> {
    let address = SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let listener = TcpListener::bind(address).map_err(|cause| {
        io::Error::new(cause.kind(), format!("cannot listen on {address}: {cause}"))
    })?;
    writeln!(
        io::stdout(),
        "listening on http://{}",
        listener.local_addr()?
    )?;
    Ok(listener)
}

/// Serves until dropped. Must be polled where tokio's sockets and timers work.
pub async fn serve(listener: TcpListener, executor: impl Executor) -> io::Result<Infallible> {
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    loop {
        match listener.accept().await {
            Ok((stream, _)) => executor.detach(converse(stream, executor.clone())),
            Err(error) => {
                _ = writeln!(io::stderr(), "server: cannot accept: {error}");
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}

/// Answers one client's requests.
///
/// hyper watches the socket while a response is pending. If the client leaves, it drops that
/// response's future, which cancels the tile.
async fn converse(stream: TcpStream, executor: impl Executor) {
    let service = service_fn(|request| {
        let (request, _body) = request.into_parts();
        let executor = &executor;
        async move { Ok::<_, Infallible>(routes::respond(request, executor).await) }
    });
    // A failure here or below is the client's leaving or misbehaving, and ends only its connection.
    _ = stream.set_nodelay(true);
    _ = http1::Builder::new()
        // With a timer, hyper hangs up on a client that never finishes its headers.
        .timer(TokioTimer::new())
        .serve_connection(TokioIo::new(stream), service)
        .await;
}
