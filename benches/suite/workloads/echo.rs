//! tokio's sockets on loopback, with both ends of every connection in this process.

use std::io::{self, Write};
use std::net::{self, Ipv4Addr, TcpListener};
use std::thread;
use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::crowd;
use super::load::Load;
use crate::suite::contenders::{Jobs, Sockets};
use crate::suite::measure::{TAIL_SAMPLES, nanos, p99};

const CONNECTIONS: usize = 32;
const ROUND_TRIPS: usize = 100;
const MESSAGE_LEN: usize = 64;

/// Every client sends a short message and waits for it to come back. The cost is for one round
/// trip.
pub fn round_trip<E: Sockets>() -> f64 {
    let mut clients = E::with_reactor(connect::<E>).expect("loopback is available");
    crowd::<E, _>(CONNECTIONS, ROUND_TRIPS, move || {
        let stream = clients.pop().expect("there is a connection for each task");
        async { call(stream).await.expect("the client failed") }
    })
}

/// The same, with the cores full of long closures.
pub fn round_trip_busy<E: Sockets, J: Jobs>() -> f64 {
    /// Enough to outlast several of the closures.
    const PASSES: usize = 5;

    let passes = || {
        // Covers the start of the load, and of any thread that starts on demand.
        round_trip::<E>();
        (0..PASSES).map(|_| round_trip::<E>()).sum::<f64>() / PASSES as f64
    };
    Load::Opaque.during::<J, _>(passes).0
}

/// The 99th percentile of the time from a write on this thread until a task has read it, with the
/// cores full of long closures.
pub fn read_p99_busy<E: Sockets, J: Jobs>() -> f64 {
    let delays = Load::Opaque.during::<J, _>(read_delays::<E>).0;
    p99(delays.expect("loopback is available"))
}

/// Sends the time at intervals. It never waits for an answer, so the delays leave out how long the OS
/// takes to run the sender again, and a long stall is charged to every write that falls within it.
fn read_delays<E: Sockets>() -> io::Result<Vec<f64>> {
    const INTERVAL: Duration = Duration::from_micros(500);
    /// Covers the start of the load, and of any thread that starts on demand.
    const WARM_UP_WRITES: usize = 40;
    const WRITES: usize = WARM_UP_WRITES + TAIL_SAMPLES;

    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let mut near = net::TcpStream::connect(listener.local_addr()?)?;
    near.set_nodelay(true)?;
    let mut far = E::with_reactor(|| register(listener.accept()?.0))?;
    let start = Instant::now();
    let reader = E::spawn(async move {
        let mut delays = Vec::with_capacity(WRITES);
        for _ in 0..WRITES {
            let sent = far.read_f64().await?;
            delays.push(nanos(start.elapsed()) - sent);
        }
        Ok(delays.split_off(WARM_UP_WRITES))
    });
    for _ in 0..WRITES {
        thread::sleep(INTERVAL);
        near.write_all(&nanos(start.elapsed()).to_be_bytes())?;
    }
    E::block_on(reader)
}

/// Returns the clients' ends, with a task serving the other end of each.
fn connect<E: Sockets>() -> io::Result<Vec<TcpStream>> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let mut clients = Vec::new();
    for _ in 0..CONNECTIONS {
        clients.push(register(net::TcpStream::connect(listener.local_addr()?)?)?);
        let stream = register(listener.accept()?.0)?;
        E::spawn_detached(async { serve(stream).await.expect("the server failed") });
    }
    Ok(clients)
}

fn register(stream: net::TcpStream) -> io::Result<TcpStream> {
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    TcpStream::from_std(stream)
}

/// Returns how many messages came back intact.
async fn call(mut stream: TcpStream) -> io::Result<usize> {
    let mut intact = 0;
    let mut reply = Vec::with_capacity(2 * MESSAGE_LEN);
    for trip in 0..ROUND_TRIPS {
        let message = [trip as u8; MESSAGE_LEN];
        stream.write_all(&message).await?;
        reply.clear();
        while reply.len() < MESSAGE_LEN && stream.read_buf(&mut reply).await? > 0 {}
        intact += usize::from(reply == message);
    }
    Ok(intact)
}

async fn serve(mut stream: TcpStream) -> io::Result<()> {
    // Both ends read into more room than a message needs. A short read tells tokio that the socket
    // is drained, which saves a system call that would only say so.
    let mut buffer = [0; 2 * MESSAGE_LEN];
    loop {
        match stream.read(&mut buffer).await? {
            0 => return Ok(()),
            len => stream.write_all(&buffer[..len]).await?,
        }
    }
}
