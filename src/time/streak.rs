//! Makes a loop of timers yield, even if one of them is always ready.
//!
//! Each thread keeps a *streak*: the timers that have been ready since it last yielded. Once that
//! is too long, a due timer is *refused*: it wakes its waker and is pending. A new streak begins
//! - when skua begins a poll on this thread;
//! - for the sake of other executors, when a timer that was pending is polled again, and no other
//!   has been ready in between.
//!
//! A timer that was refused in an earlier streak is let through, so a loop starves none beside it.

use std::cell::Cell;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use crate::sync::{local, now};
use crate::task::running::{must_yield, only_peeks, poll_number};

/// The longest streak, which makes the cost of the yield small beside that of the timers.
const LONGEST: u16 = 128;

/// A streak that has taken longer than [`SLOW`] ends at a multiple of this. Straight code that meets
/// a few due timers is not such a loop, however slow it is.
const SHORTEST: u16 = 16;

/// About as long as the pool lets a poll hold a worker before it moves that worker's tasks.
const SLOW: Duration = Duration::from_millis(1);

/// How often in a row a timer is refused before that is taken for a yield. `FuturesUnordered` polls
/// a future that woke itself a second time before it yields, and this is enough for one in another.
const REFUSALS: u8 = 4;

/// How many refused timers may be dropped before one is let through. A loop that selects between
/// a new timer and something that is always ready would otherwise never see a deadline.
const IGNORED: u8 = 16;

local! {
    static STREAK: Cell<Streak> = Cell::new(Streak::FIRST);
    /// When the streak's second timer was ready. Most have no second, and are spared the clock.
    static SINCE: Cell<Option<Instant>> = Cell::new(None);
    /// The last poll of skua's in which a timer was pending.
    static WAITED_IN: Cell<Option<usize>> = Cell::new(None);
}

/// Whether this thread's latest poll left a timer armed, and so will be woken in time.
pub(crate) fn poll_awaits_timer() -> bool {
    WAITED_IN.with(Cell::get) == Some(poll_number())
}

/// The counts wrap. A false match moves one yield, and does no other harm.
#[derive(Clone, Copy)]
struct Streak {
    /// The poll of skua's in which it began.
    poll: usize,
    /// Tells it from this thread's earlier streaks.
    number: u16,
    /// All timers that have been ready on this thread, in any streak.
    finished: u16,
    /// The timers that were ready without waiting.
    length: u16,
    /// Whether further such timers are refused.
    is_spent: bool,
    /// How often a ready timer was followed by a pending one. A loop that cannot keep up with a set
    /// of timers goes round so, though each of them has waited.
    rounds: u16,
    was_ready: bool,
    /// The refused timers that have been dropped.
    ignored: u8,
}

impl Streak {
    const FIRST: Self = Self {
        poll: 0,
        number: 0,
        finished: 0,
        length: 0,
        is_spent: false,
        rounds: 0,
        was_ready: false,
        ignored: 0,
    };

    /// Changes this thread's streak. `change` runs no user code.
    #[inline(always)]
    fn update<R>(change: impl FnOnce(&mut Self) -> R) -> R {
        let mut streak = STREAK.with(Cell::get);
        let result = change(&mut streak);
        STREAK.with(|cell| cell.set(streak));
        result
    }

    fn renew(&mut self) {
        *self = Self {
            poll: self.poll,
            number: self.number.wrapping_add(1),
            finished: self.finished,
            ..Self::FIRST
        };
    }

    fn extend(&mut self) {
        self.length = self.length.wrapping_add(1);
        if self.length == 2 {
            SINCE.with(|since| since.set(Some(now())));
        }
        let is_slow = || {
            SINCE
                .with(Cell::get)
                .is_some_and(|since| now() - since > SLOW)
        };
        self.is_spent |=
            self.length >= LONGEST || (self.length.is_multiple_of(SHORTEST) && is_slow());
    }

    /// What follows for a timer that should be refused, or none if it has to be let through.
    fn refuse(&mut self, last: LastPoll) -> Option<LastPoll> {
        let times = match last {
            LastPoll::Refused { number, .. } if number != self.number => return None,
            LastPoll::Refused { length, times, .. } if length == self.length => times + 1,
            _ => 1,
        };
        if times > REFUSALS {
            self.renew();
            return None;
        }
        if self.ignored >= IGNORED {
            self.ignored = 0;
            return None;
        }
        Some(LastPoll::Refused {
            number: self.number,
            length: self.length,
            times,
        })
    }
}

/// One timer's part in this.
pub(super) struct Throttle(LastPoll);

/// How a timer's last poll ended, and the streak's counts at that time.
#[derive(Clone, Copy)]
enum LastPoll {
    /// There was none, or it was ready.
    Nothing,
    Waited {
        finished: u16,
    },
    /// It waited, and no other timer was ready before the poll that is under way.
    Resumed,
    Refused {
        number: u16,
        length: u16,
        times: u8,
    },
}

impl Throttle {
    #[inline]
    pub(super) fn new() -> Self {
        Self(LastPoll::Nothing)
    }

    /// Asks whether the timer may be ready in this poll. If not, `waker` has been woken.
    pub(super) fn poll_proceed(&mut self, waker: &Waker) -> Poll<()> {
        let poll = poll_number();
        if STREAK.with(Cell::get).poll != poll {
            Streak::update(|streak| {
                streak.poll = poll;
                streak.renew();
            });
        }
        let streak = STREAK.with(Cell::get);
        let is_too_long = match self.0 {
            LastPoll::Waited { finished } if finished == streak.finished => {
                self.0 = LastPoll::Resumed;
                false
            }
            LastPoll::Waited { .. } | LastPoll::Resumed => streak.rounds >= LONGEST,
            LastPoll::Nothing | LastPoll::Refused { .. } => {
                streak.is_spent || streak.rounds >= LONGEST
            }
        };
        if (is_too_long || must_yield()) && !only_peeks(waker) {
            return self.refuse(waker);
        }
        Poll::Ready(())
    }

    #[cold]
    fn refuse(&mut self, waker: &Waker) -> Poll<()> {
        let Some(refused) = Streak::update(|streak| streak.refuse(self.0)) else {
            return Poll::Ready(());
        };
        self.0 = refused;
        waker.wake_by_ref();
        Poll::Pending
    }

    /// Notes that the timer is pending, though it was not refused.
    pub(super) fn note_pending(&mut self) {
        WAITED_IN.with(|poll| poll.set(Some(poll_number())));
        Streak::update(|streak| {
            self.0 = LastPoll::Waited {
                finished: streak.finished,
            };
            streak.rounds = streak.rounds.saturating_add(streak.was_ready.into());
            streak.was_ready = false;
        });
    }

    /// Notes that the timer is ready.
    pub(super) fn note_ready(&mut self, waker: &Waker) {
        let last = std::mem::replace(&mut self.0, LastPoll::Nothing);
        if only_peeks(waker) {
            return;
        }
        Streak::update(|streak| {
            streak.finished = streak.finished.wrapping_add(1);
            streak.was_ready = true;
            match last {
                LastPoll::Resumed => streak.renew(),
                LastPoll::Waited { .. } => {}
                LastPoll::Nothing | LastPoll::Refused { .. } => streak.extend(),
            }
        });
    }
}

impl Drop for Throttle {
    #[inline]
    fn drop(&mut self) {
        if let LastPoll::Refused { .. } = self.0 {
            Streak::update(|streak| streak.ignored = streak.ignored.saturating_add(1));
        }
    }
}
