//! What the attribute macros expand to. It is no part of the public interface.
//!
//! An expansion calls `block_on` on one of these pools, and then drops it.

use std::fmt::Display;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::pool::{Builder, Pool};
use crate::scheduler::Settings;
#[cfg(feature = "tokio")]
use crate::scheduler::default_workers;

// A procedural macro cannot see which of skua's features are on. So for an argument that needs one,
// it passes the error message to one of these, which yields a harmless string if the feature is on.

#[cfg(not(feature = "test-util"))]
pub use core::compile_error as error_without_test_util;
#[cfg(feature = "test-util")]
pub use core::concat as error_without_test_util;

#[cfg(not(feature = "tokio"))]
pub use core::compile_error as error_without_tokio;
#[cfg(feature = "tokio")]
pub use core::concat as error_without_tokio;

/// An attribute's arguments. One that is left out takes the default in a new pool, and accepts
/// whatever a running global pool has.
#[derive(Clone, Copy, Debug)]
pub struct AttributeArguments {
    /// `workers` or `worker_threads`.
    pub workers: Option<usize>,
    /// Whether `flavor` is `"multi_thread"`.
    pub multi_thread: Option<bool>,
    /// `start_paused`.
    pub start_paused: Option<bool>,
}

/// The global pool for the first caller, who shuts it down, and a new one for each later caller.
#[track_caller]
pub fn main_pool(arguments: AttributeArguments) -> Pool {
    // Relaxed: the flag picks one caller, and publishes nothing.
    static TAKEN: AtomicBool = AtomicBool::new(false);
    if TAKEN.swap(true, Relaxed) {
        return own_pool(arguments);
    }
    let check = |workers, running: &Settings| arguments.check(workers, running);
    let pool = arguments.builder().and_then(|it| it.own_global(check));
    started(pool.inspect_err(|_| TAKEN.store(false, Relaxed)))
}

/// A new pool.
#[track_caller]
pub fn own_pool(arguments: AttributeArguments) -> Pool {
    started(arguments.builder().and_then(Builder::build))
}

impl AttributeArguments {
    fn builder(self) -> io::Result<Builder> {
        let mut builder = Pool::builder();
        if let Some(workers) = self.workers {
            builder = builder.workers(workers);
        }
        #[cfg(feature = "tokio")]
        if self.multi_thread == Some(true) {
            let workers = self.workers.map_or_else(default_workers, Ok)?;
            builder = builder.workers(workers).tokio_workers(workers);
        }
        #[cfg(feature = "test-util")]
        let builder = builder.start_paused(self.start_paused == Some(true));
        Ok(builder)
    }

    /// Checks that the global pool, which has these `workers` and was started with `running`, is of
    /// the kind that is asked for.
    fn check(self, workers: usize, running: &Settings) -> io::Result<()> {
        agree("workers", workers, self.workers)?;
        #[cfg(feature = "test-util")]
        agree("start_paused", running.start_paused, self.start_paused)?;
        let wanted = self.multi_thread.map(|on| if on { workers } else { 0 });
        agree("tokio_workers", running.tokio.workers, wanted)
    }
}

fn agree<T: PartialEq + Display>(setting: &str, actual: T, wanted: Option<T>) -> io::Result<()> {
    let Some(wanted) = wanted.filter(|wanted| *wanted != actual) else {
        return Ok(());
    };
    let message = format!(
        "the global pool is running already with `{setting}({actual})`, but the attribute asks for \
        `{setting}({wanted})`; call this function before any other use of skua, or give \
        `build_global` the same setting"
    );
    Err(io::Error::new(io::ErrorKind::AlreadyExists, message))
}

#[track_caller]
fn started(pool: io::Result<Pool>) -> Pool {
    match pool {
        Ok(pool) => pool,
        Err(error) => panic!("skua could not start this function's pool: {error}"),
    }
}
