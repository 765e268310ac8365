//! Throwing panics quietly, and catching them.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};

use super::Count;

/// The message of [`boom`].
pub const BOOM: &str = "a planned panic";

/// Panics without calling the panic hook, so nothing is printed.
pub fn boom<T>() -> T {
    throw(BOOM)
}

/// As [`boom`], with any payload.
pub fn throw<T>(payload: impl Any + Send) -> T {
    panic::resume_unwind(Box::new(payload))
}

/// Adds one to its counter when dropped, and then panics.
#[derive(Debug)]
pub struct Bomb(pub Count);

impl Drop for Bomb {
    fn drop(&mut self) {
        self.0.bump();
        boom()
    }
}

/// The payload of the panic that `call` must end in.
#[track_caller]
pub fn payload_of<T>(call: impl FnOnce() -> T) -> Box<dyn Any + Send> {
    match panic::catch_unwind(AssertUnwindSafe(call)) {
        Ok(_) => panic!("the call returned, and should have panicked"),
        Err(payload) => payload,
    }
}

/// The message of the panic that `call` must end in.
#[track_caller]
pub fn panic_of<T>(call: impl FnOnce() -> T) -> String {
    message(&*payload_of(call)).to_owned()
}

pub fn message(payload: &(dyn Any + Send)) -> &str {
    let literal = payload.downcast_ref::<&str>().copied();
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    literal.or(formatted).unwrap_or("a payload that is no text")
}

/// Whether `text` speaks of a shutdown, as a noun or as a verb.
pub fn names_the_shutdown(text: &str) -> bool {
    text.contains("shutdown") || text.contains("shut down")
}

#[track_caller]
pub fn assert_mentions(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "{text:?} does not mention {word:?}");
    }
}
