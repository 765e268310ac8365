//! tokio's own sockets, timers, files, signals and child processes.

use std::future::pending;
use std::time::{Duration, Instant};

use tokio::io::{self, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpStream, UdpSocket};
use tokio::{fs, time};

use crate::places::everywhere;
use crate::server::listen;

/// More than a pipe or a Unix socket buffers, so that writers have to wait too.
fn message() -> Vec<u8> {
    b"0123456789abcdefg".repeat(40_000)
}

/// Writes the message, closes `writer`, and expects the same from `reader`.
async fn round_trip(mut reader: impl AsyncRead + Unpin, mut writer: impl AsyncWrite + Unpin) {
    let write = async move {
        writer.write_all(&message()).await?;
        writer.shutdown().await
    };
    let mut received = Vec::new();
    tokio::try_join!(write, reader.read_to_end(&mut received)).unwrap();
    assert!(received == message());
}

async fn echo_between(
    near: impl AsyncRead + AsyncWrite,
    far: impl AsyncRead + AsyncWrite + Send + 'static,
) {
    let echo = skua::spawn(async {
        let (mut reader, mut writer) = io::split(far);
        io::copy(&mut reader, &mut writer).await.unwrap();
    });
    let (reader, writer) = io::split(near);
    round_trip(reader, writer).await;
    echo.await.unwrap();
}

#[test]
fn tcp() {
    everywhere(async || {
        let (listener, address) = listen().await;
        let connected = tokio::try_join!(listener.accept(), TcpStream::connect(address));
        let ((far, _), near) = connected.unwrap();
        echo_between(near, far).await;
    });
}

#[test]
fn udp() {
    everywhere(async || {
        let near = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let far = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        near.connect(far.local_addr().unwrap()).await.unwrap();
        skua::spawn(async move {
            let mut byte = [0];
            while let Ok((_, sender)) = far.recv_from(&mut byte).await {
                far.send_to(&[byte[0] + 1], sender).await.unwrap();
            }
        });
        let mut byte = [0];
        for _ in 0..20 {
            near.send(&byte).await.unwrap();
            near.recv(&mut byte).await.unwrap();
        }
        assert_eq!(byte, [20]);
    });
}

#[test]
#[cfg(unix)]
fn unix_sockets() {
    use tokio::net::{UnixListener, UnixStream};

    everywhere(async || {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("socket");
        let listener = UnixListener::bind(&path).unwrap();
        let connected = tokio::try_join!(listener.accept(), UnixStream::connect(&path));
        let ((far, _), near) = connected.unwrap();
        echo_between(near, far).await;
    });
}

#[test]
fn timers() {
    everywhere(async || {
        let (start, step) = (Instant::now(), Duration::from_millis(2));
        time::sleep(step).await;
        assert!(time::timeout(step, pending::<()>()).await.is_err());
        let mut interval = time::interval(step);
        interval.tick().await;
        interval.tick().await;
        assert!(start.elapsed() >= 3 * step);
    });
}

#[test]
fn files() {
    everywhere(async || {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("file");
        let mut file = fs::File::create(&path).await.unwrap();
        file.write_all(&message()).await.unwrap();
        file.flush().await.unwrap();
        assert!(fs::read(&path).await.unwrap() == message());
    });
}

#[test]
#[cfg(target_os = "linux")]
fn signals() {
    use tokio::signal::unix::{SignalKind, signal};

    everywhere(async || {
        let mut signals = signal(SignalKind::user_defined1()).unwrap();
        // SAFETY: `raise` has no conditions, and the signal has a handler now.
        assert_eq!(unsafe { libc::raise(libc::SIGUSR1) }, 0);
        assert_eq!(signals.recv().await, Some(()));
    });
}

#[test]
#[cfg(unix)]
fn child_processes() {
    use std::process::Stdio;

    everywhere(async || {
        let mut command = tokio::process::Command::new("sh");
        command.args(["-c", "cat; exit 7"]);
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let echo = round_trip(child.stdout.take().unwrap(), child.stdin.take().unwrap());
        let (status, ()) = tokio::join!(child.wait(), echo);
        assert_eq!(status.unwrap().code(), Some(7));
    });
}
