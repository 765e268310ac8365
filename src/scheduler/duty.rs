//! What a thread of the pool is there to do.

/// A worker's duty is always [`Work`](Self::Work). A spare thread is handed any of these when it is
/// called, and ends once it has had none for a while.
///
/// Each duty has its own limit on spare threads, so that one cannot use up another's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Duty {
    /// Runs the worker's loop. A spare thread does so in the place of a blocked worker, and the
    /// public settings then call it a stand-in.
    Work,
    /// Polls futures while every worker is long-running. The public settings call it a standby.
    PollFutures,
    /// Runs `High` jobs while every worker is long-running, and some are inside a parallel loop.
    RunHighJobs,
    /// Drives I/O while the threads that poll futures are long-running too.
    DriveIo,
}

impl Duty {
    pub(crate) const ALL: [Self; 4] = [
        Self::Work,
        Self::PollFutures,
        Self::RunHighJobs,
        Self::DriveIo,
    ];

    /// Packs a duty into a byte, for an atomic.
    #[inline]
    pub(super) const fn pack(duty: Option<Self>) -> u8 {
        match duty {
            Some(duty) => duty as u8,
            None => u8::MAX,
        }
    }

    #[inline]
    pub(super) fn unpack(byte: u8) -> Option<Self> {
        Self::ALL.get(usize::from(byte)).copied()
    }
}
