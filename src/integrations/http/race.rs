//! Waits for a rare event beside a busy future, at the cost of one load for each poll.
//!
//! A connection is polled for each request, and must also notice a shutdown or a timeout. `select`
//! would poll that channel and timer every time, and each takes a lock that other connections take
//! too. So the event gets a waker of its own, and is polled again only once that has been woken.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::task::{Context, Poll, Wake, Waker};

use tokio::task::coop::unconstrained;

/// Polls `busy` until `event` happens. Returns `None` if `busy` ended first, or at the same time.
pub(super) async fn race<T>(
    mut busy: Pin<&mut impl Future>,
    event: impl Future<Output = T>,
) -> Option<T> {
    // `busy` may spend tokio's whole budget in every poll. A channel would then never be ready.
    let mut event = pin!(unconstrained(event));
    let mut relay: Option<Arc<Relay>> = None;
    poll_fn(|cx| {
        if busy.as_mut().poll(cx).is_ready() {
            return Poll::Ready(None);
        }
        let relay = match &relay {
            Some(relay) if relay.task.will_wake(cx.waker()) => relay,
            _ => relay.insert(Relay::to(cx.waker())),
        };
        if !relay.take_wake() {
            return Poll::Pending;
        }
        let waker = Waker::from(Arc::clone(relay));
        let mut cx = Context::from_waker(&waker);
        event.as_mut().poll(&mut cx).map(Some)
    })
    .await
}

/// The event's waker. It records that it was woken, and then wakes the task.
struct Relay {
    woken: AtomicBool,
    task: Waker,
}

impl Relay {
    /// It starts out woken, so that the event is polled and learns of it.
    fn to(task: &Waker) -> Arc<Self> {
        Arc::new(Self {
            woken: AtomicBool::new(true),
            task: task.clone(),
        })
    }

    fn take_wake(&self) -> bool {
        // The load may miss a wake. That wake then schedules another poll, whose load sees it. The
        // swap pairs with the one in `wake`.
        self.woken.load(Relaxed) && self.woken.swap(false, Acquire)
    }
}

impl Wake for Relay {
    fn wake(self: Arc<Self>) {
        // Pairs with `take_wake`. Unlike a store, a swap continues the release sequence of an
        // earlier wake, so that one poll sees what both wakers wrote.
        self.woken.swap(true, Release);
        self.task.wake_by_ref();
    }
}
