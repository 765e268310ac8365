//! How long a thread with nothing to do keeps looking before it sleeps.

use std::hint::spin_loop;

use crate::sync::{MODEL, thread};

/// Rounds that only pause. They catch work that is a cache miss or two away.
const SPINS: u32 = 8;

/// Pauses in each of those rounds, so that looking does not steal the poster's cache lines.
const PAUSES: u32 = 8;

/// Further rounds, which yield the core. Together they last about as long as a sleep and a wake
/// would, so a thread never loses more than a factor of two by its choice.
const YIELDS: u32 = 64;

pub(crate) struct Patience {
    rounds: u32,
}

impl Patience {
    pub(crate) fn full() -> Self {
        if MODEL {
            Self::none()
        } else {
            Self { rounds: 0 }
        }
    }

    pub(crate) fn none() -> Self {
        Self {
            rounds: SPINS + YIELDS,
        }
    }

    /// Lets a moment pass, or returns false if it is time to sleep.
    pub(crate) fn pause(&mut self) -> bool {
        if self.rounds < SPINS {
            (0..PAUSES).for_each(|_| spin_loop());
        } else if self.rounds < SPINS + YIELDS {
            thread::yield_now();
        } else {
            return false;
        }
        self.rounds += 1;
        true
    }
}
