//! Makes a loop of timers yield to its executor, even if its timers are always due.
//!
//! A task such as `loop { interval.tick().await; slow_work() }` never returns `Pending` once it has
//! fallen behind. It would keep its thread for ever, and could be neither aborted nor timed out.
//! tokio solves this with a budget that its runtime refills before each poll. Our timers also run
//! under other executors, which do not tell us when a poll begins, so we have to infer it.
//!
//! Each thread counts its *streak*: the timers that have been ready since the thread last yielded.
//! Once the streak is too long, a due timer is *refused*: it wakes its waker and returns `Pending`.
//! A new streak begins when there is evidence of a yield:
//!
//! - skua has begun another poll on this thread.
//! - A timer that had to wait is now ready, and no other timer was ready in between. The task was
//!   presumably suspended on it.
//! - The same timer has been refused [`REFUSALS`] times, with no timer added to the streak in
//!   between. The executor has presumably been polling it again.
//!
//! Refusals must not starve a timer that shares a task with such a loop, since the loop may use up
//! every streak before that timer is polled. So a timer that was refused in an earlier streak is
//! let through.

use std::cell::Cell;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use crate::sync::{local, now};
use crate::task::running::{must_yield, only_peeks, poll_number};

/// The longest streak, which makes the cost of the yield small beside that of the timers.
const LONGEST: u16 = 128;

/// A streak that has taken longer than [`SLOW`] ends early, at a multiple of this length. Shorter
/// ones never do, so that slow code which merely meets a few due timers is not made to yield.
const SHORTEST: u16 = 16;

/// About how long a poll runs before the monitor takes it for long-running, and moves its worker's
/// tasks.
const SLOW: Duration = Duration::from_millis(1);

/// After this many refusals in a row, we assume that the task has yielded. One is not enough:
/// `FuturesUnordered` polls a future that woke itself a second time before it yields, so two nested
/// sets poll it four times.
const REFUSALS: u8 = 4;

/// After this many refused timers have been dropped, one is let through. Otherwise a loop that
/// selects between a new timer and something that is always ready would never see its deadline:
/// each timer would be refused once and then dropped.
const IGNORED: u8 = 16;

local! {
    static STREAK: Cell<Streak> = Cell::new(Streak::FIRST);
    /// When the streak's second timer was ready. Most streaks have only one timer, and so never
    /// read the clock.
    static SINCE: Cell<Option<Instant>> = Cell::new(None);
    /// The number of skua's last poll on this thread in which a timer had to wait.
    static WAITED_IN: Cell<Option<usize>> = Cell::new(None);
}

/// Whether this thread's latest poll left a timer armed, and so will be woken in time.
pub(crate) fn poll_awaits_timer() -> bool {
    WAITED_IN.with(Cell::get) == Some(poll_number())
}

/// Notes that this poll has left a timer armed. It is not for a timer on a paused clock, which may
/// need this very thread to move it.
pub(super) fn note_armed() {
    WAITED_IN.with(|poll| poll.set(Some(poll_number())));
}

/// One thread's counts. They wrap, and a false match only adds or omits one yield.
#[derive(Clone, Copy)]
struct Streak {
    /// The number of skua's poll in which the streak began.
    poll: usize,
    /// Tells it from this thread's earlier streaks.
    number: u16,
    /// How many timers have been ready on this thread, in all streaks together.
    finished: u16,
    /// How many timers in this streak were ready without having waited.
    length: u16,
    /// Whether further such timers are refused.
    is_spent: bool,
    /// How often a ready timer was followed by one that had to wait. This catches a loop over a set
    /// of timers that it cannot keep up with. Each of those has waited, so `length` does not grow,
    /// and yet another is always due and the loop never yields.
    rounds: u16,
    /// Whether the last timer that was polled was ready.
    was_ready: bool,
    /// How many refused timers have been dropped.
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

    /// Begins a new streak.
    fn renew(&mut self) {
        *self = Self {
            poll: self.poll,
            number: self.number.wrapping_add(1),
            finished: self.finished,
            ..Self::FIRST
        };
    }

    /// Counts a timer that was ready without having waited.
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

    /// Refuses a timer whose last poll ended as `last`, and returns its new state. Returns `None`
    /// if one of the exceptions lets it through.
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

/// The part of a timer that decides whether it must yield although it is due.
pub(super) struct Throttle(LastPoll);

/// How a timer's last poll ended, and the streak's counts at that time.
#[derive(Clone, Copy)]
enum LastPoll {
    /// The timer has not been polled, or was ready.
    Nothing,
    /// Its deadline had not come.
    Waited { finished: u16 },
    /// It waited, and no other timer has been ready on this thread between that poll and this one.
    Resumed,
    /// It has been refused, this many `times` in a row.
    Refused { number: u16, length: u16, times: u8 },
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

    /// Notes that the timer is pending because its deadline has not come.
    pub(super) fn note_pending(&mut self) {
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
