//! axum behind rustls, with an accept loop that gives each connection a task of tokio's.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, Bytes, to_bytes};
use axum::http::Request;
use axum::routing::post;
use hyper::{client, server};
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::server::listen;
use support::child::isolated as run;

on_both!(axum_answers_behind_rustls);

/// The name in the certificate. It is never looked up.
const NAME: &str = "localhost";

async fn axum_answers_behind_rustls() {
    let (acceptor, connector) = new_certificate();
    let (listener, address) = listen().await;
    let app = Router::new().route("/", post(async |body: Bytes| body));
    tokio::spawn(serve(listener, acceptor, app));

    let (_, stranger) = new_certificate();
    let refused = connect(&stranger, address).await.unwrap_err();
    assert!(refused.to_string().contains("certificate"), "{refused}");

    // The largest is more than a TLS record, and more than an HTTP/2 window.
    let exchanges = [0, 10, 1_200_000].map(|size| echo(connector.clone(), address, vec![7; size]));
    JoinSet::from_iter(exchanges).join_all().await;
}

/// The server's side of a new self-signed certificate, and a client that trusts only that.
fn new_certificate() -> (TlsAcceptor, TlsConnector) {
    let made = rcgen::generate_simple_self_signed([NAME.to_owned()]).unwrap();
    let certificate = made.cert.der().clone();
    let mut roots = RootCertStore::empty();
    roots.add(certificate.clone()).unwrap();
    #[allow(
        deprecated,
        reason = "ring has no post-quantum algorithms, but it builds quickly"
    )]
    let provider = Arc::new(ring::default_provider());
    let client = ClientConfig::builder_with_provider(Arc::clone(&provider));
    let client = client.with_safe_default_protocol_versions().unwrap();
    let client = client.with_root_certificates(roots);
    let server = ServerConfig::builder_with_provider(provider);
    let server = server.with_safe_default_protocol_versions().unwrap();
    let server = server.with_no_client_auth();
    let server = server.with_single_cert(vec![certificate], made.signing_key.into());
    let (server, client) = (server.unwrap(), client.with_no_client_auth());
    (Arc::new(server).into(), Arc::new(client).into())
}

async fn serve(listener: TcpListener, acceptor: TlsAcceptor, app: Router) {
    loop {
        let handshake = acceptor.accept(listener.accept().await.unwrap().0);
        let service = TowerToHyperService::new(app.clone());
        tokio::spawn(async move {
            if let Ok(stream) = handshake.await {
                let http = server::conn::http2::Builder::new(TokioExecutor::new());
                // A client may hang up without closing TLS first, which is an error here.
                _ = http.serve_connection(TokioIo::new(stream), service).await;
            }
        });
    }
}

async fn connect(
    connector: &TlsConnector,
    address: SocketAddr,
) -> io::Result<TlsStream<TcpStream>> {
    let stream = TcpStream::connect(address).await?;
    connector.connect(NAME.try_into().unwrap(), stream).await
}

async fn echo(connector: TlsConnector, address: SocketAddr, body: Vec<u8>) {
    let stream = TokioIo::new(connect(&connector, address).await.unwrap());
    let handshake = client::conn::http2::handshake(TokioExecutor::new(), stream);
    let (mut sender, connection) = handshake.await.unwrap();
    tokio::spawn(connection);
    let request = Request::post(format!("https://{NAME}/")).body(Body::from(body.clone()));
    let response = sender.send_request(request.unwrap()).await.unwrap();
    let echoed = to_bytes(Body::new(response.into_body()), usize::MAX).await;
    assert!(echoed.unwrap() == body);
}
