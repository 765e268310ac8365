//! Tells a connection that is in use from one that only holds a descriptor.
//!
//! hyper times the heads of HTTP/1. This covers the time before the protocol is known, and HTTP/2.
//! There a stream's task ends once its response is queued, so writes count as use too. Reads do
//! not, or a head that came a byte at a time would keep its connection for good.

use std::future::pending;
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};
use std::time::Duration;

use futures::FutureExt;
use hyper::Version;
use hyper::rt::Executor;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

use crate::pool::spawn;
use crate::time::sleep;

/// What one connection has been doing.
#[derive(Default)]
pub(super) struct Activity {
    /// That of the first request.
    version: OnceLock<Version>,
    /// The HTTP/2 streams whose tasks have not ended.
    streams: AtomicUsize,
    /// Whether a write or a stream has ended since the last look. Relaxed: the connection's task
    /// does both the writes and the looks, and `streams` orders the rest.
    progress: AtomicBool,
}

impl Activity {
    pub(super) fn note_request(&self, version: Version) {
        self.version.get_or_init(|| version);
    }

    pub(super) fn has_had_a_request(&self) -> bool {
        self.version.get().is_some()
    }

    /// Resolves after a whole period of `patience` in which the connection was of no use.
    pub(super) async fn lapse(&self, patience: Duration) {
        self.progress.store(false, Relaxed);
        loop {
            sleep(patience).await;
            match self.version.get() {
                None => return,
                Some(&Version::HTTP_2) if self.was_used() => {}
                Some(&Version::HTTP_2) => return,
                Some(_) => pending().await,
            }
        }
    }

    /// Whether a stream is running, or there has been progress since the last call.
    pub(super) fn was_used(&self) -> bool {
        // Pairs with the drop of a `Stream`.
        self.streams.load(Acquire) > 0 || self.progress.swap(false, Relaxed)
    }
}

/// Spawns a connection's HTTP/2 streams on the current pool, and counts them.
#[derive(Clone)]
pub(super) struct Streams(pub(super) Arc<Activity>);

impl<F: Future + Send + 'static> Executor<F> for Streams {
    fn execute(&self, future: F) {
        // Relaxed: the connection's task, which looks at the count, starts each request's stream.
        self.0.streams.fetch_add(1, Relaxed);
        let stream = Stream(Arc::clone(&self.0));
        spawn(future.map(move |_| drop(stream)));
    }
}

struct Stream(Arc<Activity>);

impl Drop for Stream {
    fn drop(&mut self) {
        self.0.progress.store(true, Relaxed);
        // Pairs with `was_used`, so that the response gets a period in which to be written.
        self.0.streams.fetch_sub(1, Release);
    }
}

/// A connection's socket, which notes each write.
pub(super) struct Socket {
    pub(super) stream: TcpStream,
    pub(super) activity: Arc<Activity>,
}

impl Socket {
    fn note<T>(&self, write: Poll<T>) -> Poll<T> {
        if write.is_ready() {
            self.activity.progress.store(true, Relaxed);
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
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
