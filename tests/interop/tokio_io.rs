//! tokio's sockets, timers and files, which find their runtime through `around_thread`.

use std::io::Read;
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use futures::channel::oneshot;
use futures::future;
use skua::{Builder, JoinHandle, Pool};
use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::{self, Runtime};

use crate::placement::on_a_worker_and_a_standby;
use support::watched;

/// Long enough that a timer is not ready at its first poll, as a rule.
const NAP: Duration = Duration::from_millis(2);

/// A builder for pools whose threads have all entered `runtime`.
fn inside(runtime: &Runtime) -> Builder {
    let runtime = runtime.handle().clone();
    Pool::builder().around_thread(move |thread| {
        let _context = runtime.enter();
        thread.run();
    })
}

/// Runs futures from `make` on a worker and on a standby that have entered a runtime.
fn with_tokio<F: Future<Output = ()> + Send + 'static>(make: fn() -> F) {
    watched(move || {
        let runtime = Runtime::new().unwrap();
        on_a_worker_and_a_standby(|| inside(&runtime), make);
    });
}

fn has_runtime() -> bool {
    runtime::Handle::try_current().is_ok()
}

/// Spawns a task that reads a byte from a socket, and returns it with the socket's silent peer.
fn spawn_reader(pool: &Pool) -> (JoinHandle<io::Result<u8>>, std::net::TcpStream) {
    let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let address = listener.local_addr().unwrap();
    let (connected, has_connected) = oneshot::channel();
    let reader = pool.spawn(async move {
        let mut stream = TcpStream::connect(address).await?;
        connected.send(()).unwrap();
        stream.read_u8().await
    });
    let (peer, _) = listener.accept().unwrap();
    pool.block_on(has_connected).unwrap();
    (reader, peer)
}

#[test]
fn sockets_echo_more_than_their_buffers_hold() {
    const BYTES: usize = 8 << 20;
    with_tokio(|| async {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
        let client = TcpStream::connect(listener.local_addr().unwrap());
        let (mut from_echo, mut to_echo) = client.await.unwrap().into_split();
        skua::spawn(async move {
            let (mut reader, mut writer) = listener.accept().await?.0.into_split();
            io::copy(&mut reader, &mut writer).await
        });
        let message = b"skua".repeat(BYTES / 4);
        let sending =
            skua::spawn(async move { to_echo.write_all(&message).await.map(|()| message) });

        let mut echoed = Vec::new();
        from_echo.read_to_end(&mut echoed).await.unwrap();
        assert!(echoed == sending.await.unwrap().unwrap());
    });
}

#[test]
fn timers_fire() {
    with_tokio(|| async {
        let start = Instant::now();
        tokio::time::sleep(NAP).await;
        assert!(start.elapsed() >= NAP);
        let endless = tokio::time::timeout(NAP, future::pending::<()>());
        assert!(endless.await.is_err());
    });
}

#[test]
fn files_are_written_and_read() {
    with_tokio(|| async {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("note");
        tokio::fs::write(&path, "written").await.unwrap();
        assert_eq!(tokio::fs::read_to_string(&path).await.unwrap(), "written");
    });
}

#[test]
fn jobs_blocking_calls_and_stand_ins_know_the_runtime() {
    watched(|| {
        let runtime = Runtime::new().unwrap();
        let pool = inside(&runtime).workers(1).standby(0).build().unwrap();
        assert!(pool.spawn_job(has_runtime).wait().unwrap());
        assert!(pool.spawn_blocking(has_runtime).wait().unwrap());
        // The only worker blocks, so a stand-in polls the inner future.
        let blocked = pool.spawn(async { skua::spawn(async { has_runtime() }).wait() });
        assert!(blocked.wait().unwrap().unwrap());
    });
}

#[test]
fn without_the_feature_the_caller_of_block_on_must_enter_the_runtime_itself() {
    watched(|| {
        // Other members of the workspace may have turned it on.
        let has_feature = Pool::new().unwrap().block_on(async { has_runtime() });
        let runtime = Runtime::new().unwrap();
        let pool = inside(&runtime).build().unwrap();
        assert_eq!(pool.block_on(async { has_runtime() }), has_feature);

        let _context = runtime.enter();
        let start = Instant::now();
        pool.block_on(async { tokio::time::sleep(NAP).await });
        assert!(start.elapsed() >= NAP);
    });
}

#[test]
fn dropping_the_pool_first_closes_its_sockets_in_good_order() {
    watched(|| {
        let runtime = Runtime::new().unwrap();
        let pool = inside(&runtime).build().unwrap();
        let (reader, mut peer) = spawn_reader(&pool);
        drop(pool);
        assert!(reader.wait().unwrap_err().is_cancelled());
        assert_eq!(peer.read(&mut [0]).unwrap(), 0);
    });
}

#[test]
fn dropping_the_runtime_first_fails_sockets_and_makes_timers_panic() {
    watched(|| {
        let runtime = Runtime::new().unwrap();
        let pool = inside(&runtime).build().unwrap();
        let (reader, _peer) = spawn_reader(&pool);
        drop(runtime);
        let error = reader.wait().unwrap().unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::Other, "{error}");
        let sleeper = pool.spawn(async { tokio::time::sleep(NAP).await });
        assert!(sleeper.wait().unwrap_err().is_panic());
    });
}
