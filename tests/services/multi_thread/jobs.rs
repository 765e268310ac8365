//! What such a program gains: its handlers await and abort skua's jobs.

use std::net::SocketAddr;

use axum::Router;
use axum::http::Version;
use axum::routing::get;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

use crate::server::{client, listen};
use support::child::isolated;
use support::{Count, Gate, on_drop, until};

/// Keeps every worker of the current pool in a job, until the result is dropped.
#[must_use]
pub fn fill_the_workers() -> impl Send {
    let (started, release) = (Count::new(), Gate::new());
    let workers = skua::Handle::current().metrics().workers;
    for _ in 0..workers {
        skua::spawn_job(move || {
            started.bump();
            release.wait();
        });
    }
    started.wait_for(workers);
    on_drop(move || release.open())
}

fn run(program: impl AsyncFnOnce() + Send + 'static) {
    #[skua::main(flavor = "multi_thread", worker_threads = 2)]
    async fn main(program: impl AsyncFnOnce()) {
        program().await;
    }
    isolated(|| main(program));
}

async fn serve(app: Router) -> SocketAddr {
    let (listener, address) = listen().await;
    tokio::spawn(axum::serve(listener, app).into_future());
    address
}

async fn fetch(address: SocketAddr, path: &str) -> String {
    let request = client(Version::HTTP_11).get(format!("http://{address}{path}"));
    request.send().await.unwrap().text().await.unwrap()
}

/// Asks for `/`, and leaves the connection open.
async fn ask(address: SocketAddr) -> TcpStream {
    let mut stream = TcpStream::connect(address).await.unwrap();
    let request = b"GET / HTTP/1.1\r\nhost: localhost\r\n\r\n";
    stream.write_all(request).await.unwrap();
    stream
}

#[test]
fn sockets_and_timers_answer_while_a_handler_waits_for_a_worker() {
    run(async || {
        let queued = Gate::new();
        let sum = move || {
            let job = skua::spawn_job(|| skua::par::reduce(0..1000, || 0, |n| n, |a, b| a + b));
            queued.open();
            async { job.await.unwrap().to_string() }
        };
        let health = async || {
            tokio::time::sleep(std::time::Duration::from_millis(1)).await;
            "ok"
        };
        let app = Router::new().route("/sum", get(sum));
        let address = serve(app.route("/health", get(health))).await;

        let busy = fill_the_workers();
        let sum = tokio::spawn(fetch(address, "/sum"));
        queued.opened().await;
        for _ in 0..10 {
            assert_eq!(fetch(address, "/health").await, "ok");
        }
        assert!(!sum.is_finished());
        drop(busy);
        assert_eq!(sum.await.unwrap(), "499500");
    });
}

#[test]
fn a_client_that_leaves_aborts_its_queued_job() {
    run(async || {
        let (queued, abandoned, dropped) = (Gate::new(), Gate::new(), Gate::new());
        let runs = Count::new();
        let handler = move || async move {
            let _abandoned = on_drop(move || abandoned.open());
            let guard = on_drop(move || dropped.open());
            let job = skua::spawn_job(move || (runs.bump(), drop(guard)));
            queued.open();
            job.abort_on_drop().await.unwrap();
        };
        let address = serve(Router::new().route("/", get(handler))).await;

        let busy = fill_the_workers();
        let client = ask(address).await;
        queued.opened().await;
        drop(client);
        abandoned.opened().await;
        drop(busy);
        dropped.opened().await;
        assert_eq!(runs.get(), 0);
    });
}

#[test]
fn a_running_job_learns_that_its_client_has_left() {
    run(async || {
        let (started, stopped) = (Gate::new(), Gate::new());
        let handler = move || async move {
            let job = skua::spawn_job(move || {
                started.open();
                until(skua::is_aborted);
                stopped.open();
            });
            job.abort_on_drop().await.unwrap();
        };
        let client = ask(serve(Router::new().route("/", get(handler))).await).await;
        started.opened().await;
        support::linger();
        assert!(!stopped.is_open());
        drop(client);
        stopped.opened().await;
    });
}
