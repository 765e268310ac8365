//! Shares one thread's turns between the priorities.

use std::cell::Cell;

use crate::task::Priority::{self, High, Low, Normal};

/// How many turns a level gets for each turn of the levels below it.
const RATIO: u8 = 9;

/// How many turns High and Normal have had since a level below them had one.
#[derive(Default)]
pub(crate) struct Turns {
    high: Cell<u8>,
    normal: Cell<u8>,
}

impl Turns {
    /// Asks `take` for work at each level, starting with the one whose turn it is.
    pub(crate) fn pick<T>(&self, mut take: impl FnMut(Priority) -> Option<T>) -> Option<T> {
        let order = match (self.high.get() < RATIO, self.normal.get() < RATIO) {
            (true, true) => [High, Normal, Low],
            (true, false) => [High, Low, Normal],
            (false, true) => [Normal, Low, High],
            (false, false) => [Low, Normal, High],
        };
        order.into_iter().find_map(|level| {
            // A level that is asked has had its turn, with work or without.
            if level != High {
                self.high.set(0);
            }
            if level == Low {
                self.normal.set(0);
            }
            let work = take(level)?;
            match level {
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
            let (turns, mut shares) = (Turns::default(), [0; 3]);
            for _ in 0..1000 {
                let level = turns.pick(|level| busy.contains(&level).then_some(level));
                shares[level.unwrap() as usize] += 1;
            }
            shares
        };
        assert_eq!(shares(&[High, Normal, Low]), [900, 90, 10]);
        assert_eq!(shares(&[High, Low]), [900, 0, 100]);
        assert_eq!(shares(&[Normal, Low]), [0, 900, 100]);
        assert_eq!(shares(&[Low]), [0, 0, 1000]);
    }
}
