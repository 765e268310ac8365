//! Closes a socket without destroying the end of its last response.
//!
//! A socket that is closed with input unread, or that gets input afterwards, answers with a TCP
//! reset, and the kernel throws away what it had yet to send. An HTTP/2 client sends window
//! updates as it reads, and an HTTP/1 client may still be sending a body that nobody wanted. So
//! for those we close only our own direction, and discard input until the client closes too. Other
//! servers call this a lingering close.

use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::time::Duration;

use futures::future::{Either, select};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

use super::activity::HttpActivity;
use super::send_queue::unacknowledged;
use crate::pool::yield_now;
use crate::time::{now, sleep, sleep_until};

/// A socket that hyper has finished with.
pub(super) struct Closing {
    pub(super) stream: TcpStream,
    pub(super) is_http2: bool,
    /// The last bytes written that are no part of a response, such as answers to pings. Nobody
    /// waits for these to be delivered.
    pub(super) written_since_response: u64,
}

impl Closing {
    /// Returns when the client hangs up, or one idle timeout after its last response. For HTTP/1,
    /// `grace` with no input is enough too. A response that the kernel still holds is waited for.
    pub(super) async fn close(mut self, activity: &HttpActivity, grace: Duration) {
        let may_send_more = match self.is_http2 {
            true => activity.has_had_a_request(),
            false => activity.has_request_body() || self.stream.try_read(&mut [0]).is_ok(),
        };
        if !may_send_more {
            return;
        }
        // hyper has done this already, unless it failed or timed out.
        _ = poll_fn(|cx| Pin::new(&mut self.stream).poll_shutdown(cx)).await;

        loop {
            // Nothing wakes us when the kernel's queue drains, so we look once in each `grace`.
            let was_sending = self.is_sending();
            let pause = match was_sending {
                true => sleep(grace),
                false => sleep_until(activity.deadline().min(now() + grace)),
            };
            let mut has_read = false;
            let discard = async {
                while let Ok(1..) = self.discard().await {
                    has_read = true;
                }
            };
            if let Either::Right(_) = select(pin!(pause), pin!(discard)).await {
                return;
            }
            if was_sending {
                activity.restart_idle_timeout();
            } else if now() >= activity.deadline() || !(self.is_http2 || has_read) {
                return;
            }
        }
    }

    fn is_sending(&self) -> bool {
        // TCP counts the end of the stream as one more byte.
        unacknowledged(&self.stream) > self.written_since_response + 1
    }

    /// Reads some input, and returns how much. Zero means that the client has hung up.
    async fn discard(&mut self) -> io::Result<usize> {
        // A client that keeps sending must not hold the thread, even where tokio's budget is off.
        yield_now().await;
        poll_fn(|cx| {
            let mut bytes = [0; 16 << 10];
            let mut buffer = ReadBuf::new(&mut bytes);
            let read = Pin::new(&mut self.stream).poll_read(cx, &mut buffer);
            read.map_ok(|()| buffer.filled().len())
        })
        .await
    }
}
