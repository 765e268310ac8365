//! HTTP/1 on loopback. Every cost is the wall time for one request.
//!
//! The contender runs one end of each connection. The other end is [`remote`]: another process,
//! which does so little that the contender's cost shows.

mod caller;
pub mod remote;
mod responder;

use std::net::Ipv4Addr;

use axum::Router;
use axum::routing::get;
use tokio::net::TcpListener;

use super::cpu::burn;
use super::crowd;
use crate::suite::contenders::{Http, Jobs};
use remote::Remote;

const CONNECTIONS: usize = 32;

/// The body of every response.
const BODY: &str = "Hello, world";

/// The requests that are timed, for each that is made beforehand as a warm-up.
const REQUESTS_PER_WARM_UP: usize = 4;

/// An axum route answers at once.
pub fn plain<E: Http>() -> f64 {
    const REQUESTS: usize = 1_000;

    serve::<E>(greeter(), CONNECTIONS, REQUESTS)
}

/// The route awaits a short job.
pub fn job<E: Http, J: Jobs>() -> f64 {
    const REQUESTS: usize = 500;

    serve::<E>(offloader::<J>(), CONNECTIONS, REQUESTS)
}

/// The same on one connection, so that nothing hides the hand-over to the job and back.
pub fn job_serial<E: Http, J: Jobs>() -> f64 {
    const REQUESTS: usize = 2_000;

    serve::<E>(offloader::<J>(), 1, REQUESTS)
}

fn offloader<J: Jobs>() -> Router {
    const JOB_MICROS: u64 = 20;

    let compute = || {
        burn(JOB_MICROS);
        BODY
    };
    Router::new().route("/", get(move || J::offload(compute)))
}

/// The route answers at once, on very many connections that all have a request in flight.
pub fn connections<E: Http>() -> f64 {
    const MANY: usize = 10_000;
    const REQUESTS: usize = 3;
    /// For the listener, the standard streams and the reactor.
    const OTHER_FILES: usize = 100;

    allow_open_files(MANY + OTHER_FILES);
    serve::<E>(greeter(), MANY, REQUESTS)
}

/// Many tasks share a reqwest client, each of whose connections is a task of tokio's.
pub fn client<E: Http>() -> f64 {
    const REQUESTS: usize = 400;

    let mut responder = Remote::responder();
    let url = format!(
        "http://{}:{}/",
        Ipv4Addr::LOCALHOST,
        responder.report::<u16>()
    );
    let url: reqwest::Url = url.parse().expect("the URL is valid");
    let client = reqwest::Client::builder().no_proxy().build();
    let client = client.expect("the client needs no TLS");

    let fetch = |requests: usize| {
        let (client, url) = (client.clone(), url.clone());
        crowd::<E, _>(CONNECTIONS, requests, move || {
            let (client, url) = (client.clone(), url.clone());
            async move {
                let mut intact = 0;
                for _ in 0..requests {
                    let response = client.get(url.clone()).send().await;
                    let body = response.expect("the request failed").bytes().await;
                    intact += usize::from(body.expect("the response failed") == BODY);
                }
                intact
            }
        })
    };
    fetch(REQUESTS / REQUESTS_PER_WARM_UP);
    fetch(REQUESTS)
}

fn greeter() -> Router {
    Router::new().route("/", get(async || BODY))
}

/// Serves `routes` while another process makes `requests` on each of `connections`. The server is
/// left idle afterwards, because the means to stop it would slow tokio's.
fn serve<E: Http>(routes: Router, connections: usize, requests: usize) -> f64 {
    let listener = E::run(TcpListener::bind((Ipv4Addr::LOCALHOST, 0)));
    let listener = listener.expect("loopback is available");
    let address = listener.local_addr().expect("the listener is bound");
    E::spawn_detached(async { E::serve(listener, routes).await.expect("the server failed") });
    Remote::caller(address.port(), connections, requests).report()
}

/// Raises the limit of this process, and so of those that it starts, to `files` at least.
fn allow_open_files(files: usize) {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: both pointers are to a live `rlimit`, which is all that the calls read or write.
    let raised = unsafe {
        libc::getrlimit(libc::RLIMIT_NOFILE, &raw mut limit) == 0 && {
            limit.rlim_cur = limit.rlim_cur.max(files as libc::rlim_t);
            libc::setrlimit(libc::RLIMIT_NOFILE, &raw const limit) == 0
        }
    };
    let most = limit.rlim_max;
    assert!(
        raised,
        "this needs {files} open files, and the hard limit is {most}"
    );
}
