//! A server on the current pool, and clients for it.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};

use axum::BoxError;
use axum::body::{Bytes, HttpBody};
use axum::http::{Request, Response, Version};
use hyper::body::Incoming;
use skua::JoinHandle;
use tokio::net::TcpListener;
use tower::Service;

use support::Gate;

pub const VERSIONS: [Version; 2] = [Version::HTTP_11, Version::HTTP_2];

/// What an HTTP/2 client sends first: the preface, and no settings.
pub const HTTP2_START: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";

pub struct Server {
    pub address: SocketAddr,
    pub shutdown: Gate,
    pub task: JoinHandle<std::io::Result<()>>,
}

impl Server {
    pub async fn start<S, B>(service: S) -> Self
    where
        S: Service<Request<Incoming>, Response = Response<B>> + Clone + Send + 'static,
        S::Future: Send,
        S::Error: Into<BoxError>,
        B: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    {
        let (listener, address) = listen().await;
        let shutdown = Gate::new();
        let task = skua::spawn(skua::http::serve(listener, service, shutdown.opened()));
        Self {
            address,
            shutdown,
            task,
        }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    /// Fetches the body of a successful response.
    pub async fn get(&self, client: &reqwest::Client, path: &str) -> reqwest::Result<String> {
        let response = client.get(self.url(path)).send().await?;
        response.error_for_status()?.text().await
    }

    /// Opens a blocking connection, and sends `bytes` on it.
    pub fn send(&self, bytes: &[u8]) -> TcpStream {
        let mut client = TcpStream::connect(self.address).unwrap();
        client.write_all(bytes).unwrap();
        client
    }

    pub async fn stop(self) {
        self.shutdown.open();
        self.task.await.unwrap().unwrap();
    }
}

pub async fn listen() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

pub fn client(version: Version) -> reqwest::Client {
    let builder = reqwest::Client::builder().no_proxy();
    let builder = match version {
        Version::HTTP_2 => builder.http2_prior_knowledge(),
        _ => builder.http1_only(),
    };
    builder.build().unwrap()
}

/// Blocks until the server hangs up, which is a reset if it has left something unread.
pub fn read_to_end(mut client: TcpStream) -> String {
    let mut bytes = Vec::new();
    if let Err(error) = client.read_to_end(&mut bytes) {
        assert_eq!(error.kind(), ErrorKind::ConnectionReset);
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
