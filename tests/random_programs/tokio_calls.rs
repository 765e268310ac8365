//! tokio's timers, sockets and tasks, from wherever a node runs.

use std::io;
use std::net::Ipv4Addr;
use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures::FutureExt;
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::runtime::RuntimeFlavor;

use crate::interpreter::Run;
use crate::program::TokioCall;
use support::message;

const LOOPBACK: (Ipv4Addr, u16) = (Ipv4Addr::LOCALHOST, 0);

const BYTE: u8 = 7;

/// Once the pool is stopping a call may fail or panic, as on a runtime of tokio's. It may not hang.
pub async fn make(call: TokioCall, run: &Run) {
    let attempt = async {
        match call {
            TokioCall::Sleep => sleep().await,
            TokioCall::Udp => udp().await,
            TokioCall::Tcp => tcp().await,
            TokioCall::Spawn => spawn().await,
        }
    };
    let failure = match AssertUnwindSafe(attempt).catch_unwind().await {
        Ok(Ok(BYTE)) => return,
        Ok(other) => format!("{other:?}"),
        Err(payload) => message(&*payload).to_owned(),
    };
    if !run.is_stopping() {
        run.ledger.fault(format!("{call:?} gave {failure}"));
    }
}

async fn sleep() -> io::Result<u8> {
    tokio::time::sleep(Duration::from_micros(100)).await;
    Ok(BYTE)
}

/// The receive is polled first, so it needs the driver's wake.
async fn udp() -> io::Result<u8> {
    let (socket, mut byte) = (UdpSocket::bind(LOOPBACK).await?, [0]);
    socket.connect(socket.local_addr()?).await?;
    futures::try_join!(socket.recv(&mut byte), socket.send(&[BYTE]))?;
    Ok(byte[0])
}

async fn tcp() -> io::Result<u8> {
    let listener = TcpListener::bind(LOOPBACK).await?;
    let connect = TcpStream::connect(listener.local_addr()?);
    let ((server, _), client) = futures::try_join!(listener.accept(), connect)?;
    client.writable().await?;
    client.try_write(&[BYTE])?;
    let mut byte = [0];
    server.peek(&mut byte).await?;
    Ok(byte[0])
}

/// A task of tokio's that spawns a job of skua's, which must find the pool current.
async fn spawn() -> io::Result<u8> {
    let pool = || skua::Handle::current().metrics().workers;
    let workers = pool();
    let task = tokio::spawn(async move {
        tokio::task::yield_now().await;
        let job = skua::spawn_job(pool);
        // Only a worker of tokio's own may block, and it must be replaced meanwhile.
        if tokio::runtime::Handle::current().runtime_flavor() == RuntimeFlavor::MultiThread {
            skua::block_on(sleep()).unwrap();
        }
        job.await
    });
    Ok(BYTE * u8::from(task.await?? == workers))
}
