//! Keeps panics in user code from unwinding through the scheduler.

use std::any::Any;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// What a panic carries.
pub(crate) type Payload = Box<dyn Any + Send>;

/// How many payloads in a row may panic in their own destructors before the last is leaked.
/// Any bound will do: it only has to stop a payload that throws a copy of itself for ever.
const PAYLOAD_DROPS: usize = 16;

/// Runs `f` and returns its panic, if any.
#[inline]
pub(crate) fn catch<T>(f: impl FnOnce() -> T) -> Result<T, Payload> {
    catch_unwind(AssertUnwindSafe(f))
}

/// Runs `f` and swallows its panic, for which nobody is waiting. The panic hook has reported it.
#[inline]
pub(crate) fn contain(f: impl FnOnce()) {
    if let Err(payload) = catch(f) {
        discard(payload);
    }
}

/// Runs `f` once, with [`std::thread::panicking`] true, and swallows any panic of its own.
///
/// A future that has panicked is dropped only after the panic has been caught. Its destructors
/// should still see a panic, so that a lock's guard poisons the lock and a transaction rolls back.
/// So this starts a silent panic, and calls `f` from a destructor as that unwinds.
#[cold]
pub(crate) fn while_panicking(f: &mut dyn FnMut()) {
    struct OnUnwind<'a>(&'a mut dyn FnMut());

    impl Drop for OnUnwind<'_> {
        fn drop(&mut self) {
            contain(&mut *self.0);
        }
    }

    contain(|| {
        let _guard = OnUnwind(f);
        resume_unwind(Box::new(()));
    });
}

/// Drops `value` as [`while_panicking`] does.
#[cold]
pub(crate) fn drop_panicking<T>(value: T) {
    let mut value = Some(value);
    while_panicking(&mut || drop(value.take()));
}

/// Drops a payload whose destructor may panic in turn.
#[cold]
pub(crate) fn discard(mut payload: Payload) {
    for _ in 0..PAYLOAD_DROPS {
        match catch(move || drop(payload)) {
            Ok(()) => return,
            Err(next) => payload = next,
        }
    }
    mem::forget(payload);
}

/// The text of a panic, if it has one.
pub(crate) fn message(payload: &Payload) -> Option<&str> {
    let literal = payload.downcast_ref::<&str>().copied();
    literal.or_else(|| payload.downcast_ref::<String>().map(String::as_str))
}

/// Aborts the process if dropped. It guards code that must not unwind because other threads
/// hold pointers into its frame.
pub(crate) struct MustNotUnwind;

impl MustNotUnwind {
    #[inline]
    pub(crate) fn disarm(self) {
        mem::forget(self);
    }
}

impl Drop for MustNotUnwind {
    fn drop(&mut self) {
        eprintln!("skua: unwound while another thread borrowed this stack; aborting");
        std::process::abort();
    }
}
