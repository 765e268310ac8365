//! Whether a connection has a request in flight, and if not, when its idle timeout ends.
//!
//! A request is *in flight* from the end of its head until its body has been received or given up,
//! and its response has been written to the socket. A connection with no such request is *idle*.
//! The rate of bytes says nothing about this. A slow reader can look still for minutes, while an
//! idle client can send pings, or one byte of a head each second. So we follow the protocol:
//!
//! - In HTTP/1 a request begins when hyper calls the service. It ends when hyper starts its timer
//!   for the next head (see `runtime`) and no write is waiting for room in the socket.
//! - In HTTP/2 the socket follows the frames that open and close streams (see `frames`).
//!
//! The fields are atomics only because hyper wants its socket, timer and service to be `Send`. The
//! connection's task does every access that matters, so all are relaxed and have no partner.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use hyper::body::{Body, Incoming};
use hyper::{Request, Version};

use crate::time::{now, sleep, sleep_until};

/// What one connection is doing. Its socket, its service and its head timer each report here.
pub(super) struct HttpActivity {
    idle_timeout: Duration,
    accepted: Instant,
    /// When the idle timeout ends, in nanoseconds after `accepted`.
    deadline: AtomicU64,
    has_read: AtomicBool,
    has_had_a_request: AtomicBool,
    /// An HTTP/1 exchange is going on, or an HTTP/2 stream is open.
    has_open_request: AtomicBool,
    /// The HTTP/1 exchange that is going on has a request body, which the handler may not read.
    has_request_body: AtomicBool,
    /// HTTP/1 bytes have been read since the last request began and since the last write.
    has_new_input: AtomicBool,
    /// hyper holds bytes of an HTTP/1 response for which the socket has no room yet.
    is_write_blocked: AtomicBool,
    /// HTTP/2 streams that are opened from now on do not keep the connection open.
    ignores_new_streams: AtomicBool,
}

impl HttpActivity {
    pub(super) fn new(idle_timeout: Duration) -> Self {
        Self {
            idle_timeout,
            accepted: now(),
            deadline: AtomicU64::new(idle_timeout.as_nanos() as u64),
            has_read: AtomicBool::new(false),
            has_had_a_request: AtomicBool::new(false),
            has_open_request: AtomicBool::new(false),
            has_request_body: AtomicBool::new(false),
            has_new_input: AtomicBool::new(false),
            is_write_blocked: AtomicBool::new(false),
            ignores_new_streams: AtomicBool::new(false),
        }
    }

    pub(super) fn note_request(&self, request: &Request<Incoming>) {
        self.has_had_a_request.store(true, Relaxed);
        if request.version() != Version::HTTP_2 {
            let has_body = !request.body().is_end_stream();
            self.has_open_request.store(true, Relaxed);
            self.has_request_body.store(has_body, Relaxed);
            self.has_new_input.store(false, Relaxed);
        }
    }

    /// hyper has begun to wait for an HTTP/1 head, which is due by `deadline`.
    pub(super) fn note_wait_for_head(&self, deadline: Instant) {
        // The time for the first head runs from the accept, and is not started again here.
        if self.has_open_request.load(Relaxed) {
            self.has_open_request.store(false, Relaxed);
            self.has_request_body.store(false, Relaxed);
            self.set_deadline(deadline);
        }
    }

    pub(super) fn note_first_read(&self) {
        self.has_read.store(true, Relaxed);
    }

    pub(super) fn note_http1_read(&self) {
        self.has_new_input.store(true, Relaxed);
    }

    pub(super) fn note_http1_write(&self, is_blocked: bool) {
        self.has_new_input.store(false, Relaxed);
        if self.is_write_blocked.load(Relaxed) != is_blocked {
            self.is_write_blocked.store(is_blocked, Relaxed);
            self.restart_idle_timeout();
        }
    }

    pub(super) fn note_http2_streams(&self, any_is_open: bool) {
        self.has_open_request.store(any_is_open, Relaxed);
        if !any_is_open {
            self.restart_idle_timeout();
        }
    }

    pub(super) fn ignore_new_streams(&self) {
        self.ignores_new_streams.store(true, Relaxed);
    }

    pub(super) fn ignores_new_streams(&self) -> bool {
        self.ignores_new_streams.load(Relaxed)
    }

    pub(super) fn has_read(&self) -> bool {
        self.has_read.load(Relaxed)
    }

    pub(super) fn has_had_a_request(&self) -> bool {
        self.has_had_a_request.load(Relaxed)
    }

    pub(super) fn has_request_body(&self) -> bool {
        self.has_request_body.load(Relaxed)
    }

    /// Whether the client has begun its first request, or a later one of HTTP/1, and not finished
    /// the head.
    pub(super) fn is_receiving_a_head(&self) -> bool {
        match self.has_had_a_request() {
            true => self.has_new_input.load(Relaxed) && !self.has_open_request.load(Relaxed),
            false => self.has_read(),
        }
    }

    pub(super) fn is_in_flight(&self) -> bool {
        self.has_open_request.load(Relaxed) || self.is_write_blocked.load(Relaxed)
    }

    pub(super) fn restart_idle_timeout(&self) {
        self.set_deadline(now() + self.idle_timeout);
    }

    fn set_deadline(&self, deadline: Instant) {
        let nanos = (deadline - self.accepted).as_nanos();
        self.deadline.store(nanos as u64, Relaxed);
    }

    pub(super) fn deadline(&self) -> Instant {
        self.accepted + Duration::from_nanos(self.deadline.load(Relaxed))
    }

    /// Resolves once the connection has been idle for the whole timeout.
    ///
    /// Requests do not touch this timer. The deadline only moves later, so it is enough to look
    /// again when the timer fires.
    pub(super) async fn timed_out(&self) {
        loop {
            if self.is_in_flight() {
                sleep(self.idle_timeout).await;
            } else if now() < self.deadline() {
                sleep_until(self.deadline()).await;
            } else {
                return;
            }
        }
    }
}
