//! Tells a connection that is in use from one that only holds a descriptor.
//!
//! hyper times the heads of HTTP/1. This covers the time before the protocol is known, and HTTP/2.
//! There a stream's task ends once its response is queued, so writes count as use too. Reads do
//! not, or a head that came a byte at a time would keep its connection for good.

use std::future::pending;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures::FutureExt;
use hyper::Version;
use hyper::rt::Executor;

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

    pub(super) fn note_write(&self) {
        self.progress.store(true, Relaxed);
    }

    pub(super) fn is_http2(&self) -> bool {
        self.version.get() == Some(&Version::HTTP_2)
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
