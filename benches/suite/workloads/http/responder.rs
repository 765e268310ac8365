//! A server on one thread, which costs one read and one write for each request.
//!
//! It parses nothing: a request has no body, and its client waits for the response.

use std::io::{self, ErrorKind, Read, Write};
use std::net::Ipv4Addr;

use mio::net::{TcpListener, TcpStream};
use mio::{Events, Interest, Poll, Token};

use super::{BODY, CONNECTIONS};

/// A connection's token is its index.
const LISTENER: Token = Token(usize::MAX);

/// Longer than a request, so that one read drains the socket.
const BUFFER_LEN: usize = 512;

/// Tells `announce` its port, and then serves until something fails.
pub fn run(announce: impl FnOnce(u16)) -> io::Result<()> {
    let response = format!(
        "HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{BODY}",
        BODY.len()
    );
    let mut listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0).into())?;
    let mut poll = Poll::new()?;
    poll.registry()
        .register(&mut listener, LISTENER, Interest::READABLE)?;
    announce(listener.local_addr()?.port());

    let mut streams: Vec<TcpStream> = Vec::new();
    let mut events = Events::with_capacity(CONNECTIONS);
    let mut buffer = [0; BUFFER_LEN];
    loop {
        unless(ErrorKind::Interrupted, poll.poll(&mut events, None))?;
        for event in &events {
            if event.token() == LISTENER {
                while let Some((mut stream, _)) = unless(ErrorKind::WouldBlock, listener.accept())?
                {
                    stream.set_nodelay(true)?;
                    let token = Token(streams.len());
                    poll.registry()
                        .register(&mut stream, token, Interest::READABLE)?;
                    streams.push(stream);
                }
            } else {
                let stream = &mut streams[event.token().0];
                let len = unless(ErrorKind::WouldBlock, stream.read(&mut buffer))?;
                if len.is_some_and(|len| buffer[..len].ends_with(b"\r\n\r\n")) {
                    stream.write_all(response.as_bytes())?;
                }
            }
        }
    }
}

/// Turns one harmless kind of error into `None`.
fn unless<T>(harmless: ErrorKind, result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == harmless => Ok(None),
        result => result.map(Some),
    }
}
