//! A keep-alive client on one thread, which costs one write and one read for each request.
//!
//! It parses nothing: on one connection, every response is as long as the first.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{self, Ipv4Addr};
use std::time::{Duration, Instant};

use mio::net::TcpStream;
use mio::{Events, Interest, Poll, Token};
use socket2::SockRef;

use super::{BODY, REQUESTS_PER_WARM_UP};
use crate::suite::measure::cost_since;

const REQUEST: &[u8] = b"GET / HTTP/1.1\r\nhost: localhost\r\n\r\n";
const SUCCESS: &[u8] = b"HTTP/1.1 200";

/// Longer than a response, so that one read drains the socket.
const BUFFER_LEN: usize = 512;

/// The most connections that are served between two waits.
const EVENTS: usize = 1_024;

/// Makes `requests` in turn on each of `connections`, and returns the wall time for one.
pub fn run(port: u16, connections: usize, requests: usize) -> io::Result<f64> {
    let mut poll = Poll::new()?;
    let open = |number: usize| {
        let mut connection = Connection::open(port)?;
        poll.registry()
            .register(&mut connection.stream, Token(number), Interest::READABLE)?;
        Ok(connection)
    };
    let mut all = (0..connections).map(open).collect::<io::Result<Vec<_>>>()?;

    pass(&mut poll, &mut all, requests.div_ceil(REQUESTS_PER_WARM_UP))?;
    let start = Instant::now();
    pass(&mut poll, &mut all, requests)?;
    Ok(cost_since(start, connections * requests))
}

fn pass(poll: &mut Poll, connections: &mut [Connection], requests: usize) -> io::Result<()> {
    for connection in &mut *connections {
        connection.unanswered = requests;
        connection.stream.write_all(REQUEST)?;
    }
    let mut events = Events::with_capacity(EVENTS);
    let mut busy = connections.len();
    while busy > 0 {
        match poll.poll(&mut events, None) {
            // A process that is stopped and continued sees this.
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            result => result?,
        }
        for event in &events {
            busy -= usize::from(connections[event.token().0].advance()?);
        }
    }
    Ok(())
}

struct Connection {
    stream: TcpStream,
    response_len: usize,
    /// How much of the current response has come.
    received: usize,
    unanswered: usize,
}

impl Connection {
    /// Waits for a first response, which keeps the listener's backlog from overflowing.
    fn open(port: u16) -> io::Result<Self> {
        let mut stream = net::TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
        stream.set_nodelay(true)?;
        // After an orderly close, each connection would hold its port for a minute.
        SockRef::from(&stream).set_linger(Some(Duration::ZERO))?;
        stream.write_all(REQUEST)?;

        let (mut buffer, mut len) = ([0; BUFFER_LEN], 0);
        while !buffer[..len].ends_with(BODY.as_bytes()) {
            len += read_some(&mut stream, &mut buffer[len..])?;
            if len >= SUCCESS.len() && !buffer.starts_with(SUCCESS) {
                return Err(unexpected(&buffer[..len]));
            }
        }
        stream.set_nonblocking(true)?;
        Ok(Self {
            stream: TcpStream::from_std(stream),
            response_len: len,
            received: 0,
            unanswered: 0,
        })
    }

    /// Reads what has come, and follows a whole response with the next request. Returns whether
    /// that response was the last.
    fn advance(&mut self) -> io::Result<bool> {
        let mut buffer = [0; BUFFER_LEN];
        let len = match read_some(&mut self.stream, &mut buffer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
            result => result?,
        };
        let starts_well = self.received > 0 || buffer.starts_with(SUCCESS);
        self.received += len;
        if !starts_well || self.received > self.response_len {
            return Err(unexpected(&buffer[..len]));
        }
        if self.received < self.response_len {
            return Ok(false);
        }
        self.received = 0;
        self.unanswered -= 1;
        if self.unanswered > 0 {
            self.stream.write_all(REQUEST)?;
        }
        Ok(self.unanswered == 0)
    }
}

fn read_some(stream: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    match stream.read(buffer)? {
        0 => Err(ErrorKind::UnexpectedEof.into()),
        len => Ok(len),
    }
}

fn unexpected(bytes: &[u8]) -> io::Error {
    io::Error::other(format!("the server sent \"{}\"", bytes.escape_ascii()))
}
