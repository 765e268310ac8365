//! A connection's socket, which notes each write and does not close on an HTTP/2 response.
//!
//! An HTTP/2 client sends window updates as it reads. One that meets a closed socket is answered
//! with a reset, which destroys the end of the response. So that socket stays open, to discard
//! them, until the client has closed its own side or the connection's patience runs out.

use std::io::{self, IoSlice, Write};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

use super::activity::Activity;

/// Up to this size a head and a body are copied together, and sent as one slice. `send` skips
/// the kernel's file layer, which `writev` does not, and that saves more than the copy costs.
const SMALL_WRITE: usize = 1024;

pub(super) struct Socket {
    stream: TcpStream,
    activity: Arc<Activity>,
    has_shut_down: bool,
}

impl Socket {
    pub(super) fn new(stream: TcpStream, activity: Arc<Activity>) -> Self {
        // hyper gathers its own writes, so to hold one back would only delay a streamed body.
        _ = stream.set_nodelay(true);
        Self {
            stream,
            activity,
            has_shut_down: false,
        }
    }

    fn note<T>(&self, write: Poll<T>) -> Poll<T> {
        if write.is_ready() {
            self.activity.note_write();
        }
        write
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let write = Pin::new(&mut self.stream).poll_write(cx, bytes);
        self.note(write)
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
        let write = Pin::new(&mut self.stream).poll_write_vectored(cx, slices);
        self.note(write)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if !self.has_shut_down {
            ready!(Pin::new(&mut self.stream).poll_shutdown(cx))?;
            self.has_shut_down = true;
        }
        if !self.activity.is_http2() {
            return Poll::Ready(Ok(()));
        }
        let mut bytes = [0; 1024];
        let mut discarded = ReadBuf::new(&mut bytes);
        ready!(self.poll_read(cx, &mut discarded))?;
        if discarded.filled().is_empty() {
            return Poll::Ready(Ok(()));
        }
        // One read for each poll, so that a client which keeps sending cannot hold the thread.
        cx.waker().wake_by_ref();
        Poll::Pending
    }
}
