//! The socket that hyper reads and writes. It reports what crosses it to the connection's
//! [`HttpActivity`], and when hyper drops it, it goes back to the connection's task to be closed.

use std::io::{self, IoSlice, Write};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::oneshot;

use super::activity::HttpActivity;
use super::close::Closing;
use super::frames::OpenStreams;

/// Up to this size a head and a body are copied together, and sent as one slice. `send` skips
/// the kernel's file layer, which `writev` does not, and that saves more than the copy costs.
const SMALL_WRITE: usize = 1024;

/// What an HTTP/2 client sends before its first frame.
const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";

enum Protocol {
    /// All bytes so far fit the preface, of which this much is still to come.
    Unknown(&'static [u8]),
    Http1,
    Http2(Box<OpenStreams>),
}

pub(super) struct Socket {
    /// The stream, and where to send it back. Only `drop` takes them.
    lent: Option<(TcpStream, oneshot::Sender<Closing>)>,
    protocol: Protocol,
    activity: Arc<HttpActivity>,
}

impl Socket {
    /// Also returns the channel on which the stream comes back when the socket is dropped.
    pub(super) fn new(
        stream: TcpStream,
        activity: Arc<HttpActivity>,
    ) -> (Self, oneshot::Receiver<Closing>) {
        // hyper gathers its own writes, so to hold one back would only delay a streamed body.
        _ = stream.set_nodelay(true);
        let (sender, receiver) = oneshot::channel();
        let socket = Self {
            lent: Some((stream, sender)),
            protocol: Protocol::Unknown(PREFACE),
            activity,
        };
        (socket, receiver)
    }

    #[inline]
    fn stream(&mut self) -> Pin<&mut TcpStream> {
        Pin::new(&mut self.lent.as_mut().expect("only `drop` takes it").0)
    }

    fn note_read(&mut self, bytes: &[u8]) {
        match &mut self.protocol {
            Protocol::Http1 => self.activity.note_http1_read(),
            Protocol::Http2(streams) => streams.note_read(bytes, &self.activity),
            Protocol::Unknown(expected) => {
                self.activity.note_first_read();
                if let Some(frames) = bytes.strip_prefix(*expected) {
                    self.protocol = Protocol::Http2(Box::default());
                    self.note_read(frames);
                } else {
                    let rest = expected.strip_prefix(bytes);
                    self.protocol = rest.map_or(Protocol::Http1, Protocol::Unknown);
                }
            }
        }
    }

    fn note_write(&mut self, slices: &[IoSlice<'_>], write: &Poll<io::Result<usize>>) {
        let Protocol::Http2(streams) = &mut self.protocol else {
            return self.activity.note_http1_write(write.is_pending());
        };
        if let &Poll::Ready(Ok(mut written)) = write {
            for slice in slices {
                let part = &slice[..written.min(slice.len())];
                streams.note_written(part, &self.activity);
                written -= part.len();
            }
        }
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        let Some((stream, sender)) = self.lent.take() else {
            return;
        };
        let (is_http2, written_since_response) = match &self.protocol {
            Protocol::Http2(streams) => (true, streams.written_since_response()),
            _ => (false, 0),
        };
        // If the task has ended, as it has after an upgrade, this closes the stream.
        _ = sender.send(Closing {
            stream,
            is_http2,
            written_since_response,
        });
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let start = buffer.filled().len();
        ready!(self.stream().poll_read(cx, buffer))?;
        self.note_read(&buffer.filled()[start..]);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let write = self.stream().poll_write(cx, bytes);
        self.note_write(&[IoSlice::new(bytes)], &write);
        write
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if slices.iter().map(|slice| slice.len()).sum::<usize>() <= SMALL_WRITE {
            let mut joined = [0; SMALL_WRITE];
            let length = joined.as_mut_slice().write_vectored(slices)?;
            return self.poll_write(cx, &joined[..length]);
        }
        let write = self.stream().poll_write_vectored(cx, slices);
        self.note_write(slices, &write);
        write
    }

    fn is_write_vectored(&self) -> bool {
        let lent = self.lent.as_ref();
        lent.is_some_and(|(stream, _)| stream.is_write_vectored())
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream().poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream().poll_shutdown(cx)
    }
}
