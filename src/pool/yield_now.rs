//! Giving way to other tasks.
//!
//! The future wakes itself and returns `Pending` once. That needs no help from the scheduler, which
//! treats any task that is woken during its own poll as having yielded.

use std::pin::Pin;
use std::task::{Context, Poll};

/// Lets the other tasks that are ready have a turn. It works in any executor.
///
/// ```
/// skua::block_on(async {
///     let task = skua::spawn(async {});
///     while !task.is_finished() {
///         skua::yield_now().await;
///     }
/// });
/// ```
#[inline]
pub fn yield_now() -> YieldNow {
    YieldNow { yielded: false }
}

/// The future of [`yield_now`].
#[derive(Debug)]
#[must_use = "futures do nothing unless they are awaited"]
pub struct YieldNow {
    yielded: bool,
}

impl Future for YieldNow {
    type Output = ();

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        if std::mem::replace(&mut self.yielded, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }
}
