//! What a thread is for, and what it is called.

/// How much of a name Linux keeps.
const SHORT_NAME_BYTES: usize = 15;

/// A prefix up to this length leaves room for a hyphen and the number of any worker.
const UNCUT_PREFIX_BYTES: usize = 10;

#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Worker(usize),
    Monitor,
    Standby,
    StandIn,
    Blocking,
}

impl Purpose {
    pub(super) fn worker_index(self) -> Option<usize> {
        match self {
            Self::Worker(index) => Some(index),
            _ => None,
        }
    }

    pub(super) fn name(self, prefix: &str) -> String {
        match self {
            Self::Worker(index) => format!("{prefix}-{index}"),
            Self::Monitor => format!("{prefix}-monitor"),
            Self::Standby => format!("{prefix}-standby"),
            Self::StandIn => format!("{prefix}-stand-in"),
            Self::Blocking => format!("{prefix}-blocking"),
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
