//! Why a task gave no result.
//!
//! A panic that nobody reads from the handle must reach the pool's panic hook, and the handle may
//! be dropped after the pool has gone. So the error carries the hook with it.

use std::any::Any;
use std::error::Error;
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, io};

use crate::unwind::{self, Payload};

/// Why a task was cancelled.
#[derive(Clone)]
pub(crate) enum Cause {
    Aborted,
    Shutdown,
    /// No thread could be started to run it.
    NoThread(Arc<io::Error>),
    /// Its pool's threads were left behind by a `fork`.
    Forked,
}

/// The user's callback for panics that nobody read from a handle.
pub(crate) type PanicHook = Arc<dyn Fn(JoinError) + Send + Sync>;

/// The task panicked or was cancelled.
///
/// A task is cancelled by [`abort`](crate::JoinHandle::abort), by the shutdown of its pool, by a
/// `fork` of the process, or because no thread could be started for it. In the last case
/// [`source`](Error::source) is the operating system's error.
///
/// ```
/// let error = skua::spawn_job(|| panic!("out of cheese")).wait().unwrap_err();
/// assert!(error.is_panic());
/// assert_eq!(error.to_string(), "task panicked: out of cheese");
/// ```
pub struct JoinError(Box<Reason>);

enum Reason {
    Cancelled(Cause),
    /// The mutex only makes the payload `Sync`.
    Panicked(Mutex<Payload>, Option<PanicHook>),
}

impl JoinError {
    #[cold]
    pub(super) fn cancelled(cause: Cause) -> Self {
        Self(Box::new(Reason::Cancelled(cause)))
    }

    #[cold]
    pub(super) fn panicked(payload: Payload, hook: Option<PanicHook>) -> Self {
        Self(Box::new(Reason::Panicked(Mutex::new(payload), hook)))
    }

    /// Drops an error that nobody read from the handle, or gives it to the hook if it is a panic.
    #[cold]
    pub(super) fn report(mut self) {
        if let Reason::Panicked(_, hook) = &mut *self.0
            && let Some(hook) = hook.take()
        {
            hook(self);
        }
    }

    /// Whether the task panicked, while it ran or while its future or closure was dropped.
    pub fn is_panic(&self) -> bool {
        matches!(*self.0, Reason::Panicked(..))
    }

    /// Whether the task was cancelled.
    pub fn is_cancelled(&self) -> bool {
        !self.is_panic()
    }

    /// The panic's payload, for [`std::panic::resume_unwind`].
    ///
    /// # Panics
    /// If the task was cancelled.
    ///
    /// ```
    /// let error = skua::spawn_job(|| std::panic::panic_any(7_u8)).wait().unwrap_err();
    /// assert_eq!(error.into_panic().downcast_ref(), Some(&7_u8));
    /// ```
    #[track_caller]
    pub fn into_panic(self) -> Box<dyn Any + Send> {
        match self.try_into_panic() {
            Ok(payload) => payload,
            Err(error) => panic!("{error}, so it has no panic; call `try_into_panic` instead"),
        }
    }

    /// The panic's payload.
    ///
    /// # Errors
    /// Returns the error itself if the task was cancelled.
    ///
    /// ```
    /// let task = skua::spawn(std::future::pending::<()>());
    /// task.abort();
    /// assert!(task.wait().unwrap_err().try_into_panic().is_err());
    /// ```
    pub fn try_into_panic(self) -> Result<Box<dyn Any + Send>, JoinError> {
        match *self.0 {
            Reason::Panicked(payload, _) => {
                Ok(payload.into_inner().unwrap_or_else(PoisonError::into_inner))
            }
            Reason::Cancelled(_) => Err(self),
        }
    }
}

impl fmt::Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.0 {
            Reason::Cancelled(Cause::Aborted) => f.write_str("task was cancelled by an abort"),
            Reason::Cancelled(Cause::Shutdown) => {
                f.write_str("task was cancelled by the shutdown of its pool")
            }
            Reason::Cancelled(Cause::Forked) => f.write_str(
                "task was cancelled because its pool was started before a fork of the process",
            ),
            Reason::Cancelled(Cause::NoThread(_)) => {
                f.write_str("task was cancelled because no thread could be started for it")
            }
            Reason::Panicked(payload, _) => {
                let payload = payload.lock().unwrap_or_else(PoisonError::into_inner);
                match unwind::message(&payload) {
                    Some(message) => write!(f, "task panicked: {message}"),
                    None => f.write_str("task panicked"),
                }
            }
        }
    }
}

impl fmt::Debug for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tuple = f.debug_tuple("JoinError");
        tuple.field(&format_args!("{self}"));
        if let Some(source) = self.source() {
            tuple.field(&source);
        }
        tuple.finish()
    }
}

impl Error for JoinError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &*self.0 {
            Reason::Cancelled(Cause::NoThread(error)) => Some(&**error),
            _ => None,
        }
    }
}

/// Lets `?` pass a task's failure on as an I/O error of kind [`Other`](io::ErrorKind::Other), which
/// holds the [`JoinError`].
///
/// ```
/// async fn size(path: &'static str) -> std::io::Result<u64> {
///     Ok(skua::spawn_blocking(move || std::fs::metadata(path)).await??.len())
/// }
/// assert!(skua::block_on(size(".")).is_ok());
/// ```
impl From<JoinError> for io::Error {
    fn from(error: JoinError) -> Self {
        Self::other(error)
    }
}
