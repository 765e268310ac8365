//! How long a thread with nothing to do keeps looking before it sleeps.
//!
//! It spins. Beside a busy neighbour a yield gives away a whole time slice, so only a thread that
//! asks for it yields, and only while that has proved harmless.

use std::cell::Cell;
use std::hint::spin_loop;
use std::time::{Duration, Instant};

use crate::sync::{MODEL, now, thread};

/// A little longer than a sleep and a wake take, so that a thread loses at most about half by
/// either choice, and two threads that answer each other find their way back to spinning.
const SPIN: Duration = Duration::from_micros(30);

/// A spin is this many spells, with a complaint after each but the last.
const SPELLS: u8 = 5;

/// Pauses between two looks, so that looking does not steal the poster's cache lines.
const PAUSES: u32 = 8;

/// The most waits in a row with no spin. It cuts the cost of spinning in vain to half a
/// microsecond a wait.
const MAX_SKIPS: u8 = 63;

/// A yield that takes longer than this has gone to a thread that does not block.
const LOST_SLICE: Duration = Duration::from_millis(1);

/// After such a yield there is none for this many times as long, which bounds what a busy neighbour
/// can take to half a percent.
const HOLD_OFF: u32 = 200;

#[derive(Clone, Copy, Default)]
enum Wait {
    #[default]
    NotBegun,
    /// When this spell of the spin ends, and how many follow it.
    Spinning(Instant, u8),
    Spent,
}

/// Spins while that pays. After each spin in vain it skips twice as many as before.
#[derive(Default)]
pub(crate) struct SpinBackoff {
    wait: Cell<Wait>,
    penalty: Cell<u8>,
    skips: Cell<u8>,
    /// From when it may yield, if at all.
    yields_from: Cell<Option<Instant>>,
}

impl SpinBackoff {
    /// Lets a moment pass, or returns false if it is time to sleep. Calls `complain` a few times in
    /// each spin.
    pub(crate) fn pause(&self, complain: impl FnOnce()) -> bool {
        match self.wait.get() {
            _ if MODEL => return false,
            Wait::Spent => return false,
            Wait::NotBegun if self.skips.get() > 0 => {
                self.skips.set(self.skips.get() - 1);
                self.wait.set(Wait::Spent);
            }
            Wait::NotBegun => self.begin_spell(SPELLS - 1),
            Wait::Spinning(end, _) if now() < end => self.let_a_moment_pass(),
            Wait::Spinning(_, 0) => {
                self.penalty
                    .set((2 * self.penalty.get() + 1).min(MAX_SKIPS));
                self.skips.set(self.penalty.get() - 1);
                self.wait.set(Wait::Spent);
            }
            Wait::Spinning(_, left) => {
                complain();
                self.begin_spell(left - 1);
            }
        }
        true
    }

    /// Ends a wait, since there is something to do.
    #[inline]
    pub(crate) fn renew(&self) {
        if let Wait::Spinning(..) = self.wait.take() {
            self.penalty.set(0);
        }
    }

    /// For a thread whose work comes from other programs, which may be waiting for its core.
    pub(crate) fn yield_while_harmless(&self) {
        self.yields_from.set(Some(now()));
    }

    fn let_a_moment_pass(&self) {
        let start = self.yields_from.get().map(|from| (from, now()));
        match start {
            Some((from, start)) if start >= from => {
                thread::yield_now();
                let took = now() - start;
                if took > LOST_SLICE {
                    self.yields_from.set(Some(start + took * HOLD_OFF));
                }
            }
            _ => (0..PAUSES).for_each(|_| spin_loop()),
        }
    }

    fn begin_spell(&self, left: u8) {
        self.wait
            .set(Wait::Spinning(now() + SPIN / u32::from(SPELLS), left));
    }
}
