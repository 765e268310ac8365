//! The kinds of thread that a pool starts, those that tokio starts for it, and their names.

use crate::scheduler::duty::Duty;

/// How much of a name Linux keeps.
const SHORT_NAME_BYTES: usize = 15;

/// A prefix up to this length leaves room for a hyphen and the number of any worker.
const UNCUT_PREFIX_BYTES: usize = 10;

#[derive(Clone, Copy)]
pub(crate) enum ThreadKind {
    Worker(usize),
    Monitor,
    /// The thread that moves a paused clock.
    #[cfg(feature = "test-util")]
    Timekeeper,
    Spare(Duty),
    Blocking,
    /// A worker or a blocking thread of the pool's runtime.
    Tokio,
}

impl ThreadKind {
    /// Whether the thread serves futures or timers while every core is busy, and so has to get a core
    /// as soon as it is woken.
    pub(super) fn is_urgent(self) -> bool {
        matches!(
            self,
            Self::Monitor | Self::Spare(Duty::PollFutures | Duty::DriveIo)
        )
    }

    pub(super) fn worker_index(self) -> Option<usize> {
        match self {
            Self::Worker(index) => Some(index),
            _ => None,
        }
    }

    pub(crate) fn name(self, prefix: &str) -> String {
        match self {
            Self::Worker(index) => format!("{prefix}-{index}"),
            Self::Monitor => format!("{prefix}-monitor"),
            Self::Spare(Duty::PollFutures | Duty::DriveIo) => format!("{prefix}-standby"),
            Self::Spare(Duty::Work | Duty::RunHighJobs) => format!("{prefix}-stand-in"),
            #[cfg(feature = "test-util")]
            Self::Timekeeper => format!("{prefix}-clock"),
            Self::Blocking => format!("{prefix}-blocking"),
            Self::Tokio => format!("{prefix}-tokio"),
        }
    }

    /// A name that keeps its ending on Linux, where the prefix is long enough to crowd that out.
    pub(super) fn short_name(self, prefix: &str) -> Option<String> {
        (prefix.len() > UNCUT_PREFIX_BYTES).then(|| {
            let room = SHORT_NAME_BYTES - self.name("").len();
            let start = (0..=room).rev().find_map(|end| prefix.get(..end));
            self.name(start.unwrap_or_default())
        })
    }
}
