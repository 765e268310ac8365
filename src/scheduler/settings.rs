//! What a user can set about a pool, its defaults, and its checks.

use std::ops::RangeInclusive;
use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;
use std::{env, io, thread};

use super::threads::ThreadSettings;
use crate::os;
use crate::task::PanicHook;

const WORKERS_VARIABLE: &str = "SKUA_WORKERS";
pub(crate) const WORKERS: RangeInclusive<usize> = 1..=4096;
const STANDBYS: RangeInclusive<usize> = 0..=4096;
const TOKIO_WORKERS: RangeInclusive<usize> = 0..=4096;
const SPARES: RangeInclusive<usize> = 1..=usize::MAX;
const DEFAULT_SPARES: usize = 512;
pub(crate) const STACK_SIZES: RangeInclusive<usize> = 64 * 1024..=usize::MAX;

/// A report of one poll that has run too long. See [`Builder::on_stall`](crate::Builder::on_stall).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stall {
    /// The line that spawned the future. `None` if it came through [`futures::task::Spawn`].
    pub spawned_at: Option<&'static Location<'static>>,
    /// How long the poll had run at the time of the report, at least.
    pub elapsed: Duration,
}

#[derive(Clone)]
pub(crate) struct StallHook {
    pub(crate) after: Duration,
    pub(crate) report: Arc<dyn Fn(&Stall) + Send + Sync>,
}

/// The user's choices, not yet checked.
#[derive(Clone)]
pub(crate) struct Settings {
    pub(crate) workers: Option<usize>,
    pub(crate) standby: Option<usize>,
    pub(crate) max_blocking: usize,
    pub(crate) max_stand_ins: usize,
    pub(crate) threads: ThreadSettings,
    /// Whether the pool starts no thread for its workers, because its builder brings them.
    pub(crate) borrows_workers: bool,
    pub(crate) on_stall: Option<StallHook>,
    pub(crate) on_panic: Option<PanicHook>,
    #[cfg(feature = "test-util")]
    pub(crate) start_paused: bool,
    pub(crate) tokio: TokioSettings,
}

/// Without the feature `tokio`, these keep their defaults and have no effect.
#[derive(Clone, Copy)]
pub(crate) struct TokioSettings {
    pub(crate) is_on: bool,
    pub(crate) workers: usize,
    /// Whether the pool starts even if there is no descriptor for tokio's poller. The global pool does
    /// when it starts on first use, since that call can report no error and may need no I/O.
    pub(crate) sockets_are_optional: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            workers: None,
            standby: None,
            max_blocking: DEFAULT_SPARES,
            max_stand_ins: DEFAULT_SPARES,
            threads: ThreadSettings::default(),
            borrows_workers: false,
            on_stall: None,
            on_panic: None,
            #[cfg(feature = "test-util")]
            start_paused: false,
            tokio: TokioSettings {
                is_on: true,
                workers: 0,
                sockets_are_optional: false,
            },
        }
    }
}

impl Settings {
    /// These settings, for a global pool that starts on first use.
    pub(super) fn for_first_use(mut self) -> Self {
        self.tokio.sockets_are_optional = true;
        self
    }

    /// Checks every setting, and returns the number of workers.
    pub(super) fn check(&self) -> io::Result<usize> {
        let ranges = [
            ("workers", self.workers, WORKERS),
            ("standby", self.standby, STANDBYS),
            ("tokio_workers", Some(self.tokio.workers), TOKIO_WORKERS),
            ("max_blocking", Some(self.max_blocking), SPARES),
            ("max_stand_ins", Some(self.max_stand_ins), SPARES),
            ("stack_size", Some(self.threads.stack_size), STACK_SIZES),
        ];
        for (name, value, range) in ranges {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                let allowed = match (name, range.end()) {
                    ("stack_size", _) => format!("at least {} bytes (64 KiB)", range.start()),
                    (_, &usize::MAX) => format!("at least {}", range.start()),
                    _ => format!("in {range:?}"),
                };
                return Err(invalid(format!(
                    "`{name}` must be {allowed}, but is {value}"
                )));
            }
        }
        if let (false, count @ 1..) = (self.tokio.is_on, self.tokio.workers) {
            return Err(invalid(format!(
                "`tokio_workers` must be 0 with `tokio(false)`, but is {count}"
            )));
        }
        #[cfg(feature = "test-util")]
        if let (true, count @ 1..) = (self.start_paused, self.tokio.workers) {
            return Err(invalid(format!(
                "`tokio_workers` must be 0 with `start_paused`, but is {count}: \
                 tokio cannot pause the clock of a multi-thread runtime"
            )));
        }
        if self.threads.name.contains('\0') {
            let name = &self.threads.name;
            return Err(invalid(format!(
                "`thread_name` must have no NUL byte, but is {name:?}"
            )));
        }
        if self.threads.low_latency.is_none() {
            os::low_latency_variable()?;
        }
        self.workers.map_or_else(default_workers, Ok)
    }
}

pub(crate) fn default_workers() -> io::Result<usize> {
    let value = env::var_os(WORKERS_VARIABLE).unwrap_or_default();
    let text = value.to_string_lossy();
    if text.trim().is_empty() {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        return Ok(cores.min(*WORKERS.end()));
    }
    let count = text
        .trim()
        .parse()
        .ok()
        .filter(|count| WORKERS.contains(count));
    count.ok_or_else(|| {
        invalid(format!(
            "{WORKERS_VARIABLE} must be a count in {WORKERS:?}, but is {value:?}"
        ))
    })
}

fn invalid(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message)
}
