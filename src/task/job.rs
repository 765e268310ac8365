//! A closure wrapped as a future that is ready at its first poll, so that jobs need no task type of
//! their own.

use std::pin::Pin;
use std::task::{Context, Poll};

pub(crate) struct Job<F>(Option<F>);

impl<F> Job<F> {
    #[inline]
    pub(crate) fn new(job: F) -> Self {
        Self(Some(job))
    }
}

/// The closure is never pinned.
impl<F> Unpin for Job<F> {}

impl<F: FnOnce() -> T, T> Future for Job<F> {
    type Output = T;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<T> {
        Poll::Ready(self.0.take().expect("a job is polled once")())
    }
}
