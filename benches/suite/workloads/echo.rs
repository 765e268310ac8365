//! tokio's sockets on loopback, with both ends of every connection on the contender.

use std::io;
use std::net::{self, Ipv4Addr, TcpListener};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::crowd;
use super::load::Load;
use crate::suite::contenders::{Jobs, Sockets};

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
