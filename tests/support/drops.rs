//! Values whose destructors a test can observe.

use std::future::poll_fn;

use super::Count;

/// Adds one to its counter when dropped.
#[derive(Debug)]
pub struct Token(Count);

impl Count {
    pub fn token(self) -> Token {
        Token(self)
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        self.0.bump();
    }
}

/// Calls a closure when dropped.
pub struct OnDrop<F: FnOnce()>(Option<F>);

pub fn on_drop<F: FnOnce()>(action: F) -> OnDrop<F> {
    OnDrop(Some(action))
}

impl<F: FnOnce()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        if let Some(action) = self.0.take() {
            action();
        }
    }
}

/// Ties `value` to the destructor of `future`. An `async` block would drop it in its last poll.
pub fn holding<V, F: Future>(value: V, future: F) -> impl Future<Output = F::Output> {
    let mut future = Box::pin(future);
    poll_fn(move |cx| {
        let _held = &value;
        future.as_mut().poll(cx)
    })
}

/// A closure that drops `value`, whether it is called or not.
pub fn owning<V>(value: V) -> impl FnOnce() {
    move || drop(value)
}
