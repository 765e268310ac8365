//! Gives every contender's join handle the same output type.

use std::fmt::Debug;
use std::pin::Pin;
use std::task::{Context, Poll};

/// A future of a `Result` that panics on `Err`. Unlike a combinator, it adds no bytes and has a
/// name.
pub struct Unwrapped<F>(pub F);

impl<T, E: Debug, F: Future<Output = Result<T, E>> + Unpin> Future for Unwrapped<F> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        Pin::new(&mut self.0)
            .poll(cx)
            .map(|result| result.expect("the task failed"))
    }
}
