//! A blocking HTTP/1.1 client, for the example's tests and its benchmark.

use std::error::Error;
use std::net::SocketAddr;
use std::time::Duration;

use http_body_util::{BodyExt, Empty};
use hyper::body::Bytes;
use hyper::client::conn::http1::{self, SendRequest};
use hyper::header::HOST;
use hyper::{Method, Request, Response};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::runtime::{self, Runtime};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Far longer than any answer takes, so that only a server that hangs reaches it.
const ANSWER_LIMIT: Duration = Duration::from_secs(60);

/// One kept-alive connection, which hyper drives on the caller's thread alone.
#[derive(Debug)]
pub struct Client {
    server: SocketAddr,
    sender: SendRequest<Empty<Bytes>>,
    runtime: Runtime,
}

impl Client {
    pub fn connect(server: SocketAddr) -> Result<Self> {
        let runtime = runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let stream = runtime.block_on(TcpStream::connect(server))?;
        stream.set_nodelay(true)?;
        let (sender, connection) = runtime.block_on(http1::handshake(TokioIo::new(stream)))?;
        runtime.spawn(connection);
        Ok(Self {
            server,
            sender,
            runtime,
        })
    }

    /// Sends a request with no body, and waits for the whole response.
    pub fn request(&mut self, method: Method, path: &str) -> Result<Response<Bytes>> {
        let request = Request::builder()
            .method(method)
            .uri(path)
            .header(HOST, self.server.to_string())
            .body(Empty::new())?;
        let exchange = async {
            self.sender.ready().await?;
            let (head, body) = self.sender.send_request(request).await?.into_parts();
            Ok(Response::from_parts(head, body.collect().await?.to_bytes()))
        };
        self.runtime
            .block_on(async { tokio::time::timeout(ANSWER_LIMIT, exchange).await? })
    }
}
