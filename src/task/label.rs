//! What the scheduler needs to know about a task in order to queue it.
//!
//! None of it changes after the spawn. It is packed into one byte of the state word, so it costs
//! the header no room.

/// How urgent a task is. Set it with [`Handle::with_priority`](crate::Handle::with_priority).
///
/// While several levels have work, each worker gives a level about nine turns to one of the level
/// below, so no level starves. A task keeps its level across wakes. A running task is never
/// interrupted, and subtasks ([`join`](crate::join), [`scope`](crate::scope), [`par`](crate::par))
/// have no priority.
///
/// ```
/// use skua::{Handle, Priority};
///
/// let background = Handle::current().with_priority(Priority::Low);
/// assert_eq!(background.spawn_job(|| 6 * 7).wait().unwrap(), 42);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Priority {
    /// Runs ahead of the other levels.
    High,
    /// The level of everything that the free functions spawn.
    #[default]
    Normal,
    /// Gets what the other levels leave, and at least a small share.
    Low,
}

impl Priority {
    pub(crate) const ALL: [Priority; 3] = [Priority::High, Priority::Normal, Priority::Low];
}

/// Futures and jobs are queued apart. While every worker is long-running, a spare thread polls the
/// futures, and it must not pick up a job, which could keep it for as long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Future,
    Job,
}

impl Kind {
    pub(crate) const ALL: [Kind; 2] = [Kind::Future, Kind::Job];
}

/// A task's kind and priority, and whether it counts as spawned, packed for its state word.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label(pub(super) u8);

const JOB: u8 = 1;
const HIGH: u8 = 1 << 1;
const LOW: u8 = 1 << 2;
const SCOPED: u8 = 1 << 3;

impl Label {
    /// The label of a task that a user has spawned.
    #[inline]
    pub(crate) fn spawned(kind: Kind, priority: Priority) -> Self {
        let level = match priority {
            Priority::High => HIGH,
            Priority::Normal => 0,
            Priority::Low => LOW,
        };
        Self(level | if kind == Kind::Job { JOB } else { 0 })
    }

    /// The label of a task that serves a scope, which `wait_idle` and the metrics leave out.
    #[inline]
    pub(crate) fn scoped(kind: Kind) -> Self {
        Self(Self::spawned(kind, Priority::Normal).0 | SCOPED)
    }

    #[inline]
    pub(crate) fn kind(self) -> Kind {
        if self.0 & JOB == 0 {
            Kind::Future
        } else {
            Kind::Job
        }
    }

    #[inline]
    pub(crate) fn priority(self) -> Priority {
        match self.0 & (HIGH | LOW) {
            0 => Priority::Normal,
            HIGH => Priority::High,
            _ => Priority::Low,
        }
    }

    /// Whether `wait_idle` and the metrics count the task.
    #[inline]
    pub(crate) fn is_counted(self) -> bool {
        self.0 & SCOPED == 0
    }
}
