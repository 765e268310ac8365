//! Shares one thread's turns between the priorities.
//!
//! Strict priorities would starve the lower ones. So each gets a fixed number of turns in a row, and
//! then those below it are asked first.

use std::cell::Cell;

use crate::scheduler::tuning::PRIORITY_RATIO;
use crate::task::Priority::{self, High, Low, Normal};

/// How many turns High and Normal have had since a priority below them had one.
#[derive(Default)]
pub(crate) struct PriorityShares {
    high: Cell<u8>,
    normal: Cell<u8>,
}

impl PriorityShares {
    /// Asks `take` for work at each priority, starting with the one whose turn it is.
    pub(crate) fn pick<T>(&self, mut take: impl FnMut(Priority) -> Option<T>) -> Option<T> {
        let order = match (
            self.high.get() < PRIORITY_RATIO,
            self.normal.get() < PRIORITY_RATIO,
        ) {
            (true, true) => [High, Normal, Low],
            (true, false) => [High, Low, Normal],
            (false, true) => [Normal, Low, High],
            (false, false) => [Low, Normal, High],
        };
        order.into_iter().find_map(|priority| {
            // A priority that is asked has had its turn, with work or without.
            if priority != High {
                self.high.set(0);
            }
            if priority == Low {
                self.normal.set(0);
            }
            let work = take(priority)?;
            match priority {
                High => self.high.set(self.high.get() + 1),
                Normal => self.normal.set(self.normal.get() + 1),
                Low => {}
            }
            Some(work)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_level_gets_about_nine_turns_to_one_of_the_next() {
        let shares = |busy: &[Priority]| {
            let (turns, mut shares) = (PriorityShares::default(), [0; 3]);
            for _ in 0..1000 {
                let priority = turns.pick(|priority| busy.contains(&priority).then_some(priority));
                shares[priority.unwrap() as usize] += 1;
            }
            shares
        };
        assert_eq!(shares(&[High, Normal, Low]), [900, 90, 10]);
        assert_eq!(shares(&[High, Low]), [900, 0, 100]);
        assert_eq!(shares(&[Normal, Low]), [0, 900, 100]);
        assert_eq!(shares(&[Low]), [0, 0, 1000]);
    }
}
