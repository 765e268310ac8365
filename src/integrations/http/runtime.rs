//! The executor and the timer that hyper asks its runtime for.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use hyper::rt;

use super::activity::HttpActivity;
use crate::pool::Handle;
use crate::time::now;

/// Spawns hyper's background tasks on this pool, at this handle's priority.
///
/// ```
/// let http2 = hyper::server::conn::http2::Builder::new(skua::Handle::current());
/// ```
impl<F> rt::Executor<F> for Handle
where
    F: Future + Send + 'static,
    F::Output: Send + 'static,
{
    fn execute(&self, future: F) {
        self.spawn(future);
    }
}

/// The timer for hyper's HTTP/1 head timeout. It reports each start, and never fires.
///
/// hyper starts it when a request has been read and its response queued, which is the only sign
/// we get that an exchange is over. But the queue may still hold a large response, which hyper
/// would drop if the timer fired. So the connection enforces the timeout, through [`HttpActivity`].
pub(super) struct HeadTimer(pub(super) Arc<HttpActivity>);

impl rt::Timer for HeadTimer {
    fn now(&self) -> Instant {
        now()
    }

    fn sleep(&self, duration: Duration) -> Pin<Box<dyn rt::Sleep>> {
        self.sleep_until(now() + duration)
    }

    fn sleep_until(&self, deadline: Instant) -> Pin<Box<dyn rt::Sleep>> {
        self.0.note_wait_for_head(deadline);
        // `Never` has no size, so this allocates nothing.
        Box::pin(Never)
    }
}

struct Never;

impl Future for Never {
    type Output = ();

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        Poll::Pending
    }
}

impl rt::Sleep for Never {}
